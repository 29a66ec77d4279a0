"""Generated tracks of drones, birds, airplanes, helicopters and other things, for the classifier.

Real clips show few types of each. These are built in three dimensions, seen from any side and at any distance.
Shapes have the axes forwards, left and up, and span from -1 to 1.
"""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from experiments.flight_paths import swaying_path, wander
from mclc.naming.windows import SIGHTING
from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.video.flights import draw_look, stamp
from mclc.synthesis.video.wings import draw_winged
from mclc.tracking.chips import cut_chips

FRAMES = 48
RATES = (8, 9, 15, 20, 25, 30, 30, 30, 50)
_FINE = 96  # the side on which a shape is drawn
_BALL = np.random.default_rng(0).normal(size=(60, 3))
_BALL /= np.linalg.norm(_BALL, axis=1, keepdims=True)

Parts = list[tuple[np.ndarray, float]]  # the corners of a convex body, and its heat
Flight = tuple[Callable[[int], np.ndarray], np.ndarray]  # from a frame's number to the glow; the path in spans


def _ball(middle: tuple, radii: tuple | float) -> np.ndarray:
    return np.add(middle, _BALL * radii)


def _rod(start: tuple, end: tuple, radius: float) -> np.ndarray:
    return np.vstack([_ball(start, radius), _ball(end, radius)])


def _drone(rng: Generator) -> Parts:
    arms, frame, motor = rng.choice([4, 4, 4, 4, 6, 8]), rng.uniform(0.1, 0.6), rng.uniform(0.3, 1.3)
    body = rng.uniform((0.15, 0.12, 0.08), (0.55, 0.35, 0.25))
    lift, size, disc = rng.uniform(-0.05, 0.2), rng.uniform(0.06, 0.13), rng.uniform(0, 0.15)
    parts = [(_ball((0, 0, 0), body), rng.uniform(0.4, 1.2))]
    for angle in (np.arange(arms) + 0.5) * 2 * np.pi / arms:
        tip = 0.85 * np.cos(angle), 0.85 * np.sin(angle), lift
        parts += [(_rod((0, 0, 0), tip, size / 2), frame), (_ball(tip, size), motor)]
        parts.append((_ball(np.add(tip, (0, 0, size)), (0.35, 0.35, 0.02)), disc))
    if rng.random() < 0.6:  # a camera or a battery
        parts.append(
            (_ball((rng.uniform(0, 0.2), 0, -rng.uniform(0.15, 0.4)), rng.uniform(0.08, 0.2)), rng.uniform(0.3, 1.2))
        )
    if rng.random() < 0.5:
        legs = ((x, y, -rng.uniform(0.4, 0.6)) for x in (-0.3, 0.3) for y in (-0.3, 0.3))
        parts += [(_rod((x / 2, y / 2, 0), (x, y, z), 0.025), frame) for x, y, z in legs]
    return parts


def _airplane(rng: Generator) -> Parts:
    skin, girth, span = rng.uniform(0.15, 0.8), rng.uniform(0.07, 0.15), rng.uniform(0.7, 1.3)
    is_jet = rng.random() < 0.6
    sweep, height = rng.uniform(0.2, 0.55) * is_jet, girth * rng.choice([-0.5, 1])
    parts = [(_rod((-0.85, 0, 0), (0.85, 0, 0), girth), skin)]
    parts.append((np.array([(-0.55, 0, 0), (-0.95, 0.02, 0), (-1, 0, 0.42), (-0.85, -0.02, 0.42)]), skin * 0.8))
    for hand in (1, -1):
        wing = [
            (0.3, 0, height),
            (-0.1, 0, height + 0.04),
            (0.05 - sweep, hand * span, 0.1),
            (0.2 - sweep, hand * span, 0.12),
        ]
        tail = [(-0.7, 0, 0.05), (-0.95, 0, 0.08), (-1, hand * 0.38, 0.1), (-0.88, hand * 0.38, 0.07)]
        parts += [(np.array(wing), skin * 0.8), (np.array(tail), skin * 0.7)]
    engines = [[(0.1, 0.33, -0.1), (0.1, -0.33, -0.1)], [(-0.6, 0.17, 0.08), (-0.6, -0.17, 0.08)], [(0.8, 0, -0.03)]]
    return parts + [(_ball(place, (0.14, 0.07, 0.07)), rng.uniform(0.8, 2)) for place in engines[rng.integers(3)]]


def _helicopter(rng: Generator) -> Parts:
    skin, cabin = rng.uniform(0.25, 0.9), rng.uniform((0.38, 0.16, 0.18), (0.55, 0.25, 0.28))
    return [
        (_ball((0.4, 0, -0.05), cabin), skin),
        (_rod((0, 0, 0.05), (-0.9, 0, 0.1), rng.uniform(0.035, 0.07)), skin * rng.uniform(0.5, 1.2)),
        (_rod((-0.88, 0, -0.03), (-0.98, 0, 0.32), 0.05), skin * 0.8),
        (_ball((0.15, 0, 0.2), (0.25, 0.12, 0.1)), rng.uniform(0.9, 2.5)),
        (_rod((0.3, 0, 0.2), (0.3, 0, 0.38), 0.035), skin),
        *((_rod((0.05, y, -0.38), (0.7, y, -0.38), 0.02), skin / 2) for y in (-0.2, 0.2)),
    ]


def _rotor(angle: float, blades: int, heat: float) -> Parts:
    turns = angle + np.arange(blades) * 2 * np.pi / blades
    return [(_rod((0.3, 0, 0.38), (0.3 + np.cos(turn), np.sin(turn), 0.42), 0.02), heat) for turn in turns]


def _seen(parts: Parts, bearing: float, elevation: float, roll: float, span: float) -> np.ndarray:
    """From below, on a square with an odd side. The warmest part shows through, since all are thin."""
    across = np.array([np.cos(bearing), np.sin(bearing), 0])
    down = np.array([-np.sin(bearing) * np.sin(elevation), np.cos(bearing) * np.sin(elevation), -np.cos(elevation)])
    view = np.stack([across, down], axis=1) @ [[np.cos(roll), np.sin(roll)], [-np.sin(roll), np.cos(roll)]]
    side, canvas = 2 * int(0.8 * span) + 5, np.zeros((_FINE, _FINE), np.float32)
    for corners, heat in sorted(parts, key=lambda part: part[1]):
        places = corners @ view * span / 2 * _FINE / side + (_FINE - 1) / 2
        cv2.fillConvexPoly(canvas, cv2.convexHull(np.rint(16 * places).astype(np.int32)), heat, shift=4)
    return cv2.resize(canvas, (side, side), interpolation=cv2.INTER_AREA)


def _path(rng: Generator, times: np.ndarray, speed: float, weaving: float, seconds: float, climb: float) -> np.ndarray:
    """`speed` and `weaving` are in spans a second; it forgets its weaving within so many `seconds`."""
    heading = rng.choice([0, np.pi]) + rng.normal(0, climb)
    velocity = speed * np.array([np.cos(heading), np.sin(heading)])
    gusts = np.column_stack([wander(rng, times, seconds), 0.6 * wander(rng, times, seconds)])
    return np.cumsum((velocity + weaving * gusts) * (times[1] - times[0]), axis=0)


def _craft(rng: Generator, name: str, times: np.ndarray, span: float) -> Flight:
    bearing, elevation = rng.uniform(0, 2 * np.pi), log_uniform(rng, 0.03, 0.9)
    sideways = abs(np.cos(bearing)) + 0.05
    if name == "drone":
        parts, rocking = _drone(rng), log_uniform(rng, 0.02, 0.25)
        speed = log_uniform(rng, 0.3, 25) * (rng.random() < 0.65)
        path = _path(
            rng, times, speed, log_uniform(rng, 0.1, 2) + 0.3 * speed * rng.random(), log_uniform(rng, 0.8, 4), 0.6
        )
    elif name == "airplane":
        parts, rocking = _airplane(rng), 0.01
        path = _path(rng, times, log_uniform(rng, 1.5, 7) * sideways, 0.01, 8, 0.15)
    else:
        parts, rocking = _helicopter(rng), 0.03
        speed = log_uniform(rng, 0.8, 6) * sideways * (rng.random() < 0.8)
        path = _path(rng, times, speed, log_uniform(rng, 0.02, 0.25), 5, 0.15)
    path[:, 0] *= 1 if name == "drone" else np.sign(path[-1, 0] * np.cos(bearing))  # nose first
    rolls = rng.normal(0, 0.08) + rocking * wander(rng, times, 1)
    bearings = bearing + 3 * rocking * wander(rng, times, 3)
    blades, heat, spin = rng.integers(2, 6), rng.uniform(0, 0.3) * (name == "helicopter"), rng.uniform(30, 45)

    def glow(number: int) -> np.ndarray:
        rotor = _rotor(spin * times[number], blades, heat) if heat else []
        return _seen(parts + rotor, bearings[number], elevation, rolls[number], span)

    return glow, path


def _bird(rng: Generator, times: np.ndarray, span: float) -> Flight:
    look, beat, speed = draw_winged(rng, 2 * span), log_uniform(rng, 2.2, 13), log_uniform(rng, 2, 30)
    is_beating = wander(rng, times, 1.5) > rng.choice([-9, -9, -0.5, 0.5])  # some glide between their beats
    phases = np.cumsum(is_beating * 2 * np.pi * beat * (times[1] - times[0]))
    path = _path(rng, times, speed, speed * log_uniform(rng, 0.03, 0.5), log_uniform(rng, 0.4, 3), 0.4)
    path[:, 1] += rng.uniform(0, 0.08) * np.sin(phases)

    def glow(number: int) -> np.ndarray:
        large = look(phases[number]).glow
        return cv2.resize(large, (len(large) // 4 * 2 + 1,) * 2, interpolation=cv2.INTER_AREA)

    return glow, path


def _other(rng: Generator, times: np.ndarray, span: float) -> Flight:
    """What stands still or sways, and shapeless things that drift and change."""
    if rng.random() < 0.4:
        still = draw_look(rng, min(span, 12)).glow
        return lambda number: still, swaying_path(rng, times) / span * (rng.random() < 0.6)
    side = 2 * int(0.8 * span) + 5
    lumps = rng.normal(size=(2, 5, 5)).astype(np.float32)
    window = np.outer(*[np.hanning(side)] * 2) ** rng.uniform(0.7, 2)
    turns = np.cumsum(log_uniform(rng, 0.02, 1) * rng.normal(0.5, 1, len(times)))

    def glow(number: int) -> np.ndarray:
        mixed = lumps[0] * np.cos(turns[number]) + lumps[1] * np.sin(turns[number]) + 0.6
        return window * cv2.resize(mixed.astype(np.float32), (side, side), interpolation=cv2.INTER_CUBIC).clip(0.05)

    return glow, _path(rng, times, log_uniform(rng, 0.02, 3), log_uniform(rng, 0.02, 2), log_uniform(rng, 0.1, 2), 2)


def track(rng: Generator, name: str, backdrop: np.ndarray) -> np.ndarray:
    """Records of `SIGHTING`. `backdrop` is a real frame, and any other name than the four gives another thing."""
    times, span = np.arange(FRAMES) / rng.choice(RATES), log_uniform(rng, 2.5, 36)
    if name in ("drone", "airplane", "helicopter"):
        glow, path = _craft(rng, name, times, span)
    else:
        glow, path = (_bird if name == "bird" else _other)(rng, times, span)
    blur, sharpening = log_uniform(rng, 0.5, 1.5), rng.uniform(0, 1.5) * (rng.random() < 0.4)
    noise, texture = log_uniform(rng, 0.005, 0.12), log_uniform(rng, 0.005, 0.15)
    ceiling, twinkle = rng.choice([9, 9, rng.uniform(0.3, 1)]), log_uniform(rng, 0.005, 0.06)
    path = span * path + rng.normal(0, log_uniform(rng, 0.005, 0.3), path.shape)  # registration is not exact
    side = 2 * int(1.3 * span) + 41
    ground = (backdrop - np.median(backdrop)).astype(np.float32)
    ground *= texture / np.abs(ground - cv2.blur(ground, (15, 15))).mean().clip(0.5) / 2
    ground = ground.clip(-0.5, 0.5)
    start = rng.uniform(0, ground.shape[::-1])

    sightings, peak = np.zeros(FRAMES, SIGHTING), None
    for number, place in enumerate(path + rng.random(2)):
        whole, frame = np.rint(place), np.zeros((side, side), np.float32)
        stamp(frame, glow(number), side // 2 + place - whole)
        frame = cv2.GaussianBlur(frame, (0, 0), blur)
        peak = peak or frame.max()
        rows, columns = np.nonzero(frame > 0.3 * frame.max())
        frame = np.minimum(frame / peak / min(ceiling, 1), max(ceiling, 1)) * np.exp(rng.normal(0, twinkle))
        frame += cv2.getRectSubPix(ground, (side, side), (np.abs(start + whole) % ground.shape[::-1]).tolist())
        frame += noise * cv2.GaussianBlur(rng.standard_normal(frame.shape, np.float32), (0, 0), blur / 2) * 1.5
        frame += sharpening * (frame - cv2.GaussianBlur(frame, (0, 0), 1.5))
        extent = max(np.ptp(rows), np.ptp(columns)) + 1
        (chip,) = cut_chips(frame, np.array([[columns.mean(), rows.mean()]]), np.array([extent]))
        sightings[number] = chip, times[number], whole + chip["place"]
    return sightings
