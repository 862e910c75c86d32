title: Treatment recommendation with distributional targets
author: the distreco-lite contributors, independently of the paper's authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, .venv, .pytest_cache, "**.ipynb_checkpoints"]

repository:
  url: ""  # the repository's address; setting it adds the launch buttons
  branch: main

launch_buttons:
  binderhub_url: https://mybinder.org
  colab_url: https://colab.research.google.com
  notebook_interface: jupyterlab

execute:
  execute_notebooks: force  # every figure on the site is computed by the build
  timeout: 1800

parse:
  myst_enable_extensions: [amsmath, dollarmath, colon_fence]

html:
  favicon: book/_static/favicon.svg
  home_page_in_navbar: false  # the title above the menu leads there

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false  # book/_ext/printed.py does its job
  latex_documents:
    targetname: book.tex
    author: The distreco-lite contributors \and independently of the paper's authors

sphinx:
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon]
  local_extensions:
    docstrings: book/_ext
    example_report: book/_ext
    launching: book/_ext
    printed: book/_ext
    reuse: book/_ext
    website: book/_ext
  config:
    language: en
    html_static_path: [book/_static]
    html_css_files: [book.css, explore.css]
    html_js_files: [[explore.js, {defer: defer}]]
    mathjax3_config:
      chtml: {matchFontHeight: false, scale: 1.08}
    myst_heading_anchors: 3
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_execution_raise_on_error: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    numfig: false  # figures carry the paper's numbers in their captions

    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    autodoc_typehints: none
    add_module_names: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_param: false  # arguments that share a description stay together
    napoleon_numpy_docstring: false

    latex_domain_indices: false
    latex_table_style: [booktabs]
    latex_elements:
      papersize: a4paper
      extraclassoptions: oneside,openany
      passoptionstopackages: \PassOptionsToPackage{no-math}{fontspec}
      fontpkg: |
        \usepackage{mathpazo}
        \setmainfont{TeX Gyre Pagella}
        \setsansfont{TeX Gyre Heros}[Scale=0.92]
        \setmonofont{DejaVu Sans Mono}[Scale=0.85]
      fvset: \fvset{fontsize=\fontsize{8.6}{10.2}\selectfont}  % 100 columns fit
      fncychap: ""
      makeindex: ""
      printindex: ""
      figure_align: H
      sphinxsetup: >-
        TitleColor={HTML}{222832}, InnerLinkColor={HTML}{00609A}, OuterLinkColor={HTML}{00609A},
        pre_border-width=0pt, pre_border-radius=0pt, pre_background-TeXcolor={HTML}{F3F5F7},
        verbatimforcewraps, verbatimhintsturnover=false
