"""Branch and bound on the sites. Once all are decided, each part is searched by itself."""

import numpy as np

from spl_engine.models.design.problem import FREE
from spl_engine.models.design.search.effort import SECOND, Effort
from spl_engine.models.design.search.exact import Node, Tree
from spl_engine.models.design.search.parameters import LEAST_DOUBT, SITE_OPEN_FIRST
from spl_engine.models.design.search.split import Split
from spl_engine.numerics.tolerances import TRIFLE


class SiteTree(Tree):
    def _expand(self, node: Node, effort: Effort) -> list[Node]:
        if node.split is not None:
            return self._search_parts(node, effort)
        relaxed = self._relax(node, effort)
        if relaxed is None:
            return []
        status, share = node.limits.status, relaxed.means.is_open
        if not (status == FREE).any():
            if not self.relaxation.propagate(node.limits):
                node.bound = np.inf
                return []
            node.split = Split(self.relaxation, status, node.prices, self.best)
            return self._search_parts(node, effort)
        fixed = self.problem.fixed
        doubt = (share * (1 - share) + 0.02 * share + LEAST_DOUBT) * (fixed + 0.1 * fixed.mean() + TRIFLE)
        site = int(np.where(status == FREE, doubt, -1.0).argmax())
        return node.on_site(site, share[site] >= SITE_OPEN_FIRST)

    def _search_parts(self, node: Node, effort: Effort) -> list[Node]:
        split = node.split
        assert isinstance(split, Split)
        for index in split.unfinished():
            if split.bound < self.cutoff and not effort.halted:
                split.grow(index, 0.01 * SECOND, effort, self.cutoff)
        self.offer(split.solution())
        node.bound = max(node.bound, split.bound)
        return [node] if node.bound < self.cutoff and split.unfinished() else []
