import logging

import pytest


@pytest.fixture(autouse=True)
def own_logging(monkeypatch):
    """The command sets the package's log handler, which must not outlive the test."""
    logger = logging.getLogger("snap_ops")
    monkeypatch.setattr(logger, "handlers", [])
    yield
    logger.setLevel(logging.NOTSET)
