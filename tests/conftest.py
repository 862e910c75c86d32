from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# It runs only when it is named, because its tests are also collected in their own folder.
collect_ignore = ["test_site.py"]
