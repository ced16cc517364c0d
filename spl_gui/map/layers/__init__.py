"""The map's layers. `MapCanvas.add_layer` adds others."""

from spl_gui.map.layers.areas import Catchments, Hexagons, Pools
from spl_gui.map.layers.base import Layer
from spl_gui.map.layers.customers import Customers
from spl_gui.map.layers.ground import Land, LooseEnds, Places, Region, Roads
from spl_gui.map.layers.lines import Assignments, Laterals, Resupply
from spl_gui.map.layers.sites import Plant, Sites

# In the order of their checkboxes.
LAYERS: tuple[type[Layer], ...] = (
    Customers,
    Sites,
    Assignments,
    Catchments,
    Hexagons,
    Pools,
    Laterals,
    Plant,
    Resupply,
    Roads,
    LooseEnds,
    Places,
    Region,
    Land,
)
