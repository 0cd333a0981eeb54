from tests.cli.conftest import own_logging  # noqa: F401
