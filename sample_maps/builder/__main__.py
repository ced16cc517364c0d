"""python -m sample_maps.builder [NAME ...]: rebuild the samples' layers, the base map or the gazetteer."""

import argparse
from pathlib import Path

from sample_maps.builder import basemap, gazetteer, sources
from sample_maps.builder.countries import SAMPLES

ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    everything = [*SAMPLES, "basemap", "gazetteer"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(everything)}")
    parser.add_argument(
        "--sources", type=Path, default=ROOT / "build" / "sources", help="where fetched packages are kept"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(everything):
        parser.error(f"unknown name: {', '.join(sorted(unknown))}")
    if arguments.names != ["gazetteer"]:
        sources.fetch(arguments.sources)
    for name in arguments.names or everything:
        if name == "basemap":
            basemap.build(arguments.sources, ROOT / "resources" / "basemap")
        elif name == "gazetteer":
            gazetteer.build(arguments.sources, ROOT / "resources" / "gazetteer")
        else:
            SAMPLES[name](arguments.sources).write(ROOT / "sample_maps" / name)
        print(f"Built {name}")


if __name__ == "__main__":
    main()
