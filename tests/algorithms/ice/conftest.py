"""Most of these tests classify one scene several times, with changes that come after the network."""

import hashlib
import pickle
from collections import OrderedDict
from copy import deepcopy

import pytest

from snap_ops.algorithms.ice import method
from snap_ops.algorithms.ice.network.model import run_network

_KEPT = 12
_answers = OrderedDict()


@pytest.fixture(autouse=True)
def network_run_once(monkeypatch):
    """The network runs again only for other pixels or another number of threads."""

    def remembered(view, scan):
        key = hashlib.sha256(pickle.dumps(view)).digest(), scan.threads
        _answers[key] = _answers.pop(key, None) or run_network(view, scan)
        if len(_answers) > _KEPT:
            _answers.popitem(last=False)
        return deepcopy(_answers[key])

    monkeypatch.setattr(method, "run_network", remembered)
