"""A Sphinx extension with the book's adjustments to Jupyter Book's web pages."""

import json
import os
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx


def sharpen_figures(app: Sphinx) -> None:
    """Draw the site's figures with two pixels to each of the page's, as refresh.py stores them.

    The build's kernels get an IPython folder of their own, so personal settings stay out too.
    """
    profile = Path(app.doctreedir) / "ipython" / "profile_default"
    profile.mkdir(parents=True, exist_ok=True)
    settings = {"InlineBackend": {"figure_formats": ["retina"]}}
    (profile / "ipython_kernel_config.json").write_text(json.dumps(settings))
    os.environ["IPYTHONDIR"] = str(profile.parent)


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Leave out the live-code scripts, which the book does not use and which throw an error."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body')}".lower()
    ]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", sharpen_figures)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True}
