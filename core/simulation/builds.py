"""How each nerve of a healthy simulated patient is built."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Build:
    """Typical values for an adult of 40 years and 170 cm with warm limbs. Lengths are shares of the height."""

    leg: bool = False
    reach: float = 0.55  # How much it feels a neuropathy that begins in the longest fibres.
    muscle: str = ""  # What is recorded, by its name in the anatomy; likewise the skin.
    skin: str = ""
    motor_m_s: float = 59.0
    sensory_m_s: float = 57.0
    terminal_ms: float = 2.0  # Spent in the nerve's thin endings and the neuromuscular junction.
    cmap_uv: float = 10_000.0
    cmap_loss: float = 0.008  # Each year.
    cmap_ms: float = 5.8  # Duration of the negative phase.
    snap_uv: float = 35.0
    sites: tuple[str, ...] = ()  # Where it is stimulated, from the distal end.
    segments: tuple[float, ...] = (0.135, 0.11, 0.12)  # Between successive sites.
    distal_site: str = ""  # The nearest to the muscle, where that is not the first.
    distal_mm: float = 80.0  # From there to the muscle.
    to_cord: float = 0.41  # From the distal site.


def _short(muscle: str, distal_mm: float, terminal_ms: float, cmap_uv: float, to_cord: float) -> Build:
    """A nerve of the head, trunk or limb girdle."""
    return Build(
        reach=0.05, muscle=muscle, motor_m_s=65, terminal_ms=terminal_ms, cmap_uv=cmap_uv, cmap_loss=0.004,
        distal_mm=distal_mm, to_cord=to_cord,
    )  # fmt: skip


def _of_leg(skin: str, sensory_m_s: float, snap_uv: float) -> Build:
    return Build(
        leg=True, reach=1, skin=skin, motor_m_s=49, sensory_m_s=sensory_m_s, snap_uv=snap_uv, segments=(0.1,),
        to_cord=0.6,
    )  # fmt: skip


_NERVES = {
    "median": Build(
        muscle="Abductor pollicis brevis", skin="Median, index finger", sites=("wrist", "elbow", "axilla", "erb")
    ),
    "ulnar": Build(
        muscle="Abductor digiti minimi", skin="Ulnar, little finger", motor_m_s=62, terminal_ms=1.45, cmap_uv=12_600,
        cmap_loss=0.002, snap_uv=30, sites=("wrist", "below elbow", "above elbow", "axilla", "erb"),
        segments=(0.125, 0.06, 0.07, 0.12),
    ),
    "radial": Build(
        muscle="Extensor indicis", skin="Superficial radial", motor_m_s=60, sensory_m_s=59, terminal_ms=1.2,
        cmap_uv=6000, snap_uv=28, sites=("forearm", "elbow", "spiral groove", "axilla", "erb"),
        segments=(0.08, 0.09, 0.04, 0.12), distal_mm=60,
    ),
    "fibular": Build(
        leg=True, reach=1, muscle="Extensor digitorum brevis", skin="Superficial fibular sensory", motor_m_s=50,
        sensory_m_s=50, terminal_ms=2.8, cmap_uv=5500, snap_uv=14, sites=("ankle", "below fibular head", "popliteal"),
        segments=(0.185, 0.055), to_cord=0.64,
    ),
    "tibial": Build(
        leg=True, reach=1, muscle="Abductor hallucis", skin="Medial plantar", motor_m_s=49, sensory_m_s=49,
        terminal_ms=2.5, cmap_uv=12_000, snap_uv=12, sites=("ankle", "popliteal"), segments=(0.23, 0.06), to_cord=0.63,
    ),
    "sural": _of_leg("Sural", 50, 17),
    "superficial fibular": _of_leg("Superficial fibular sensory", 52, 15),
    "saphenous": _of_leg("Saphenous", 49, 9),
    "medial plantar": replace(_of_leg("Medial plantar", 58, 26), sites=("ankle",)),
    "lateral plantar": replace(_of_leg("Lateral plantar", 58, 21), sites=("ankle",)),
    "dorsal ulnar": Build(skin="Dorsal ulnar cutaneous", sensory_m_s=60, snap_uv=20),
    "medial antebrachial": Build(reach=0.2, skin="Medial antebrachial cutaneous", sensory_m_s=64, snap_uv=14),
    "lateral antebrachial": Build(reach=0.2, skin="Lateral antebrachial cutaneous", sensory_m_s=64, snap_uv=19),
    "facial": _short("Nasalis", 100, 1.5, 2300, 0.05),
    "trigeminal": _short("Masseter", 60, 1.2, 4000, 0.05),
    "accessory": _short("Trapezius", 70, 1.1, 7000, 0.08),
    "phrenic": replace(_short("Diaphragm", 320, 1.5, 900, 0.05), cmap_ms=10),
    "axillary": _short("Deltoid", 170, 1.3, 10_500, 0.07),
    "musculocutaneous": _short("Biceps", 220, 1.1, 9000, 0.07),
    "femoral": replace(_short("Vastus medialis", 290, 1.2, 9000, 0.16), leg=True, reach=0.2),
}  # fmt: skip
_SIMULATED_AS = {name: name for name in _NERVES} | {
    "peroneal": "fibular",
    "superficial peroneal": "superficial fibular",
    "supraorbital": "trigeminal",
    **dict.fromkeys(("gluteal", "plantar", "sciatic"), "tibial"),
}

_LUMBRICAL = replace(_NERVES["median"], muscle="Second lumbrical", cmap_uv=1600, terminal_ms=1.3, distal_mm=100)
_INTEROSSEOUS = replace(_NERVES["ulnar"], muscle="Palmar interosseous", cmap_uv=5500, distal_mm=100)
_FDI = replace(_NERVES["ulnar"], muscle="First dorsal interosseous", cmap_uv=15_000, terminal_ms=1.35, distal_mm=115)
_EDC = replace(_NERVES["radial"], muscle="Extensor digitorum", cmap_uv=9000, motor_m_s=67, distal_site="elbow")
_TA = replace(_NERVES["fibular"], muscle="Tibialis anterior", motor_m_s=56, terminal_ms=1.5, distal_mm=100)
# What is recorded in place of a nerve's usual muscle or skin, by the nerve and the words for the channel.
_TARGETS = {
    ("median", ("second interspace", "second lumbrical", "2l")): _LUMBRICAL,
    ("ulnar", ("second interspace", "palmar interosseous", "int")): _INTEROSSEOUS,
    ("ulnar", ("fdi", "first dorsal interosseous")): _FDI,
    ("radial", ("edc", "extensor digitorum")): replace(_EDC, distal_mm=80),
    ("fibular", ("ta", "tibialis anterior")): replace(_TA, distal_site="below fibular head"),
    ("tibial", ("soleus",)): replace(_NERVES["tibial"], muscle="Soleus", distal_site="popliteal", distal_mm=170),
    ("median", ("digit 1",)): replace(_NERVES["median"], skin="Median, thumb", snap_uv=30),
    ("median", ("digit 3",)): replace(_NERVES["median"], skin="Median, middle finger"),
    ("median", ("digit 4",)): replace(_NERVES["median"], skin="Median, ring finger", snap_uv=22),
    ("median", ("median wrist",)): replace(_NERVES["median"], snap_uv=85),
    ("ulnar", ("digit 4",)): replace(_NERVES["ulnar"], skin="Ulnar, ring finger", snap_uv=20),
    ("radial", ("digit 1",)): replace(_NERVES["radial"], snap_uv=13),
}


def build_of(nerve: str, target: str = "") -> tuple[str, Build]:
    """With the name of the nerve as which it is simulated: the median if it has none, the radial if it is unknown."""
    words = nerve.casefold() or "median"
    name = _SIMULATED_AS[max((known for known in _SIMULATED_AS if known in words), key=len, default="radial")]
    others = (build for (of, channels), build in _TARGETS.items() if of == name and target.casefold() in channels)
    return name, next(others, _NERVES[name])
