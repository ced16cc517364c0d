"""Made-up numbers and names for a packaging machine's parts, each of a kind that suits its value."""

import numpy as np

# By the value, in euros, that a kind stays below. Each is the prefix of its part numbers, and its name.
_KINDS = {
    40: "SEL Seal, FUS Fuse, SPR Spring, FLT Filter element, SUC Suction cup, BUS Bush",
    150: "BRG Bearing, BLT Timing belt, REL Relay, PRX Proximity switch, HTR Cartridge heater, CBL Cable set",
    500: "VLV Solenoid valve, CYL Air cylinder, PHO Photocell, KNF Cutting knife, RLR Guide roller, FAN Fan, "
    "PSU Power supply, CPL Coupling",
    1500: "ENC Encoder, LDC Load cell, IOM I/O module, JAW Sealing jaw, LIN Linear guide, GRP Gripper, "
    "LCU Light curtain",
    5000: "SRV Servo drive, MOT Servo motor, GBX Gearbox, HMI Touch panel, VAC Vacuum pump, PLC Controller",
    15000: "CAM Inspection camera, PRH Print head, IPC Industrial PC, SON Ultrasonic sealer, DOS Dosing pump",
    np.inf: "LSR Laser marker, ROB Robot arm, XRY X-ray unit, WGH Multihead weigher",
}


def numbers_and_names(values: np.ndarray, rng: np.random.Generator) -> tuple[list[str], list[str]]:
    """No two parts share either."""
    bands = [kinds.split(", ") for kinds in _KINDS.values()]
    kinds = [str(rng.choice(bands[band])) for band in np.searchsorted(list(_KINDS), values, side="right")]
    serials = rng.choice(np.arange(10_000, 100_000), len(values), replace=False)
    types = [f"{letter}{size}" for letter in "ABCDEFGHKLMNPRSTVXZ" for size in range(10, 1000, 5)]
    return (
        [f"{kind[:3]}-{serial}" for kind, serial in zip(kinds, serials, strict=True)],
        [
            f"{kind[4:]} {type}"
            for kind, type in zip(kinds, rng.choice(types, len(kinds), False), strict=True)
        ],
    )
