"""The import dialog for a table of today's stock, which becomes a plan and leaves the study as it is."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from spl_engine.files.plan_table import review_plan_table
from spl_engine.files.reading.drafts import Draft, Review
from spl_engine.files.reading.layout.spellings import PLAN_TABLE
from spl_engine.solving.plan import Decisions
from spl_engine.study.settings import LayerSource
from spl_gui.dialogs.importing.dialog import ImportDialog
from spl_gui.state.workspace import Workspace


class StockDialog(ImportDialog):
    def __init__(self, window: QWidget, workspace: Workspace, draft: Draft) -> None:
        super().__init__(window, workspace, workspace.study, drafts=[draft])
        self.setWindowTitle("Today's network")
        self.import_button.setText("Price it")
        self.file_buttons.hide()
        self.footer.hide_target()

    @property
    def decisions(self) -> Decisions:
        """Once it is accepted."""
        assert self.review.decisions is not None
        return self.review.decisions

    def _reviewing(self) -> Callable[[], Review]:
        """A dropped file takes the place of the one in hand."""
        dropped = [Draft(PLAN_TABLE, LayerSource(path=str(paths[0]))) for paths, _ in self._unread if paths]
        return partial(review_plan_table, (dropped or self._drafts)[-1], self._workspace.study)


def leaves_no_choice(found: Review) -> bool:
    """Whether it is a lone table, with every column taken and nothing to tell."""
    reading = found.drafts[0].reading
    if found.decisions is None or reading is None or reading.whole is None:
        return False
    return (
        len(reading.layers) < 2 and not reading.notes and len(reading.columns) == len(reading.whole.columns)
    )
