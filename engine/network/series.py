"""The network of series branches alone, factorised once: real for DC flows, complex for AC currents."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.arrays import Ints
from engine.findings import CaseError, error
from engine.network.model import Network


class SeriesNetwork:
    """The first bus of each island is held at zero. `incidence` is (branches, buses)."""

    def __init__(self, network: Network, admittance: NDArray[Any], incidence: sparse.csr_array) -> None:
        self.network = network
        self._free = np.ones(len(network.buses), dtype=np.bool_)
        self._free[np.unique(network.islands, return_index=True)[1]] = False
        self._across = incidence[:, self._free].conj().tocsr()
        self._flow_per_potential = (sparse.diags_array(admittance) @ incidence[:, self._free]).tocsr()
        matrix = (self._across.T @ self._flow_per_potential).tocsc()
        try:
            self._factors = splu(
                matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
            )
        except RuntimeError:
            raise self._singular() from None
        pivots = np.abs(self._factors.U.diagonal())
        if len(pivots) and pivots.min() < 1e-11 * np.abs(admittance).min():
            raise self._singular()

    def _singular(self) -> CaseError:
        message = "The network has no DC solution: positive and negative reactances cancel round a loop."
        return CaseError(error("singular_network", message, file=self.network.branches.file))

    def _flows(self, free_injections: NDArray[Any]) -> NDArray[Any]:
        flows = self._flow_per_potential @ self._factors.solve(np.asfortranarray(free_injections))
        if not np.isfinite(flows).all():
            raise self._singular()
        return flows

    def potentials(self, injections: NDArray[Any]) -> NDArray[Any]:
        found = np.zeros_like(injections)
        found[self._free] = self._factors.solve(injections[self._free])
        return found

    def response(self, injections: NDArray[Any]) -> NDArray[Any]:
        """Branch flows for injections of shape (buses,) or (buses, patterns) that balance in every island."""
        return self._flows(injections[self._free])

    def transfers(self, branches: Ints) -> NDArray[Any]:
        """(len(branches), all branches): the flows for a unit sent from the start to the end of each of these."""
        return np.ascontiguousarray(self._flows(self._across[branches].toarray().T).T)
