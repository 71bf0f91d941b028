"""Ridge regression that misbehaves on request. Its folder on the path makes it a plugin."""

import time

from windsearch.models.ridge import Ridge


class Faulty(Ridge):
    fault: str = "none"

    def fit(self, rows, holdout, seed):
        if self.fault == "raises":
            raise ArithmeticError("the model fell over")
        time.sleep({"slow": 0.1, "hangs": 600}.get(self.fault, 0))
        return super().fit(rows, holdout, seed)

    def predict(self, state, inputs):
        return super().predict(state, inputs) * (float("nan") if self.fault == "diverges" else 1.0)


def slow_sum(point):
    time.sleep(0.01)
    return point.sum()
