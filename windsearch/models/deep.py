"""Settings of the networks of Long 2023. PyTorch is imported only to fit or to predict."""

from importlib.util import find_spec
from types import ModuleType
from typing import ClassVar

import numpy as np
from pydantic import Field

from windsearch.core.errors import WindsearchError
from windsearch.models.base import Model, Rows, State


class Deep(Model):
    """A PyTorch network, trained by Adam and stopped early on the holdout."""

    directions: ClassVar[int]
    """Directions in which an LSTM reads the sequence; none means dense layers."""

    hidden: int = Field(32, ge=1, le=2048)
    """LSTM units per direction; a dense head has twice this many units, then this many."""
    epochs: int = Field(100, ge=1, le=100_000)
    """The most passes over the training rows."""
    patience: int = Field(10, ge=1, le=100_000)
    """Epochs without a lower holdout error before training stops."""
    batch_size: int = Field(32, ge=1, le=65_536)
    """Rows per gradient step."""
    learning_rate: float = Field(0.001, gt=0, le=1)
    """Adam's step size."""

    @property
    def uses_gpu(self) -> bool:
        return True

    def check_available(self) -> None:
        if find_spec("torch") is None:
            raise WindsearchError(
                f"the model {self.method!r} needs PyTorch, which is in the extra 'deep'; "
                "from a clone of windsearch, run: pip install '.[deep]'"
            )

    def fit(self, rows: Rows, holdout: Rows, seed: int) -> State:
        return self._networks().train(
            self._architecture(rows.lags, rows.inputs.shape[1], rows.targets.shape[1]),
            rows,
            holdout,
            seed,
            epochs=self.epochs,
            patience=self.patience,
            batch_size=self.batch_size,
            learning_rate=self.learning_rate,
        ) | {"lags": np.array(rows.lags)}

    def predict(self, state: State, inputs: np.ndarray) -> np.ndarray:
        weights = dict(state)
        lags, steps = int(weights.pop("lags")), len(weights["output.bias"])
        architecture = self._architecture(lags, inputs.shape[1], steps)
        return self._networks().forecast(architecture, weights, inputs)

    def _architecture(self, lags: int, features: int, steps: int) -> dict[str, int]:
        sizes = {"hidden": self.hidden, "directions": self.directions}
        return sizes | {"lags": lags, "extras": features - lags, "steps": steps}

    def _networks(self) -> ModuleType:
        self.check_available()
        from windsearch.models import torch_networks

        return torch_networks


class Convolutional(Deep):
    """A network whose head reads pooled convolutions of the lags."""

    filters: int = Field(32, ge=1, le=1024)
    """Number of convolution filters, each three lags wide."""

    def _architecture(self, lags: int, features: int, steps: int) -> dict[str, int]:
        return super()._architecture(lags, features, steps) | {"filters": self.filters}


class Dense(Deep):
    """Two dense ReLU layers (needs PyTorch)."""

    method: str = "dense"
    directions = 0


class LSTM(Deep):
    """Long short-term memory network (needs PyTorch)."""

    method: str = "lstm"
    directions = 1


class BiLSTM(Deep):
    """LSTMs that read the lags forwards and backwards (needs PyTorch)."""

    method: str = "bilstm"
    directions = 2


class CNNBP(Convolutional):
    """Convolution and pooling, then two dense layers (needs PyTorch)."""

    method: str = "cnn_bp"
    directions = 0


class CNNLSTM(Convolutional):
    """Convolution and pooling, then an LSTM (needs PyTorch)."""

    method: str = "cnn_lstm"
    directions = 1


class CNNBiLSTM(Convolutional):
    """Convolution and pooling, then a bidirectional LSTM (needs PyTorch)."""

    method: str = "cnn_bilstm"
    directions = 2
