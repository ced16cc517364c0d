"""The strip that leads from a study's made-up customers and sites to the planner's own."""

from functools import partial

from spl_engine.errors import listed
from spl_engine.files.reading.stand_ins import standing_in
from spl_gui.panels.banner import Banner
from spl_gui.state.records import Notice, Offer
from spl_gui.window import MainWindow


class NextSteps(Banner):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window, self._told = window, list[str]()
        window.workspace.opened.connect(self._forget)
        window.workspace.study_changed.connect(self._refresh)
        window.pages.currentChanged.connect(self._refresh)

    def _forget(self) -> None:
        self._told = []
        self.hide()

    def _refresh(self) -> None:
        window = self._window
        on_show = window.workspace.is_open and window.pages.currentIndex() == 0
        tables = standing_in(window.workspace.study) if on_show else []
        if tables != self._told:
            self._told = tables
            offers = [
                Offer(f"Import my {table}…", partial(window.studies.import_files, layer=table))
                for table in tables
            ]
            text = f"This study's {listed(tables)} are made up. Your own will take their place."
            self.show_notice(Notice(text, "info", offers) if tables else None)
