"""Reading the results of the R package funcharts, to compare with."""

import json

import numpy as np
import pandas as pd

import spckit as spc
from tests.outside import outside


class Case:
    def __init__(self, name):
        self.folder = outside("reference", "funcharts", name)
        self.spec = json.loads((self.folder / "case.json").read_text())
        data, smoothing = self.spec["data"], self.spec["smoothing"]
        table = pd.read_csv(self.folder.parent / data["curves_file"]).rename(
            columns={"day": "id", "hour": "t"}
        )
        for part, (first, last) in data.get("first_and_last_day", {}).items():
            table.loc[table["id"].between(first, last), "set"] = part
        scalars = pd.read_csv(self.folder.parent / data["scalars_file"]) if "scalars_file" in data else None
        self.curves = spc.Curves.from_long(
            table, variables=self.spec.get("variables"), domain=data["domain"], scalars=scalars
        )
        part = table.groupby("id", sort=False)["set"].first().to_numpy()
        self.train, self.new = self.curves[part == "train"], self.curves[part == "new"]
        self.tuning = self.curves[part == "tuning"] if self.spec.get("limits_from") == "tuning" else None
        self.smoothing = {
            "n_basis": smoothing["number_of_basis_functions"],
            "penalty": smoothing.get("fixed_lambda") or smoothing["lambda_candidates"],
        }
        # funcharts divides the covariance by n, and the paper and we by n - 1.
        self.t2_factor = len(self.train) / (len(self.train) - 1)

    @property
    def alpha(self):
        given = self.spec["alpha"]
        return given.get("overall") or {{"T2": "t2", "y": "error"}.get(k, k): v for k, v in given.items()}

    def expected(self, name):
        return pd.read_csv(self.folder / f"expected_{name}.csv")


def assert_close(actual, expected, tolerance=1e-6):
    """The largest difference, as a share of the largest expected value."""
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
    assert np.abs(actual - expected).max() <= tolerance * np.abs(expected).max()
