"""A client for the lrlm language-model server. Every log probability is a natural log.

The adapters for CTC decoders are in `lrlm.pyctcdecode` and `lrlm.flashlight`.
"""

from ._blocking import Client, Decoder
from ._client import AsyncClient
from ._decoder import END, UNKNOWN, AsyncDecoder
from ._endpoint import Tls
from ._errors import Error, ModelChanged, Refused, Unreachable
from ._requests import Query
from ._results import (
    Model,
    ModelInfo,
    NextTokens,
    Parses,
    Prediction,
    Rescored,
    RescoredPath,
    Score,
    Step,
    Tree,
)
from ._states import State

__all__ = [
    "END",
    "UNKNOWN",
    "AsyncClient",
    "AsyncDecoder",
    "Client",
    "Decoder",
    "Error",
    "Model",
    "ModelChanged",
    "ModelInfo",
    "NextTokens",
    "Parses",
    "Prediction",
    "Query",
    "Refused",
    "Rescored",
    "RescoredPath",
    "Score",
    "State",
    "Step",
    "Tls",
    "Tree",
    "Unreachable",
]
