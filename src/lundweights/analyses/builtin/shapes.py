"""Event shapes, as kernels over rows of (px, py, pz, E) that `offsets` cuts into events."""

import math

import numpy as np

from lundweights.support.arrays import Floats, Integers
from lundweights.support.kernels import kernel

Vector = tuple[float, float, float]


@kernel
def _unit(x: float, y: float, z: float) -> Vector:
    norm = math.sqrt(x * x + y * y + z * z)
    return (x / norm, y / norm, z / norm) if norm > 0 else (0.0, 0.0, 0.0)


@kernel
def _projected(p: Floats, x: float, y: float, z: float) -> float:
    total = 0.0
    for i in range(len(p)):
        total += abs(p[i, 0] * x + p[i, 1] * y + p[i, 2] * z)
    return total


@kernel
def _thrust_axis(p: Floats) -> Vector:
    """Return the best fixed point from the four starts +-p1 +-p2 -p3, as Rivet does."""
    size = np.empty(len(p))
    for i in range(len(p)):
        size[i] = p[i, 0] ** 2 + p[i, 1] ** 2 + p[i, 2] ** 2
    hardest = np.empty(3, np.int64)
    for k in range(3):
        hardest[k] = 0
        for i in range(1, len(p)):
            if size[i] > size[hardest[k]]:
                hardest[k] = i
        size[hardest[k]] = -1.0
    a, b, c = hardest[0], hardest[1], hardest[2]
    best, axis = 0.0, (0.0, 0.0, 0.0)
    for start in range(4):
        s, t = 2 * (start % 2) - 1, 2 * (start // 2) - 1
        x, y, z = _unit(
            s * p[a, 0] + t * p[b, 0] - p[c, 0],
            s * p[a, 1] + t * p[b, 1] - p[c, 1],
            s * p[a, 2] + t * p[b, 2] - p[c, 2],
        )
        for _ in range(1000):
            sum_x = sum_y = sum_z = 0.0
            for i in range(len(p)):
                sign = 1.0 if p[i, 0] * x + p[i, 1] * y + p[i, 2] * z > 0 else -1.0
                sum_x += sign * p[i, 0]
                sum_y += sign * p[i, 1]
                sum_z += sign * p[i, 2]
            new_x, new_y, new_z = _unit(sum_x, sum_y, sum_z)
            change = (new_x - x) ** 2 + (new_y - y) ** 2 + (new_z - z) ** 2
            x, y, z = new_x, new_y, new_z
            if change <= 1e-5**2:
                break
        value = _projected(p, x, y, z)
        if value > best:
            best, axis = value, (x, y, z)
    return axis


@kernel
def thrust(p: Floats, offsets: Integers) -> tuple[Floats, Floats]:
    """Return rows of thrust, major and minor, and the thrust axis of each event."""
    values = np.zeros((3, len(offsets) - 1))
    axes = np.zeros((len(offsets) - 1, 3))
    for event in range(len(offsets) - 1):
        own = p[offsets[event] : offsets[event + 1]]
        if len(own) == 2:
            values[0, event] = 1.0
            axes[event, 0], axes[event, 1], axes[event, 2] = _unit(own[0, 0], own[0, 1], own[0, 2])
            continue
        x, y, z = _thrust_axis(own)
        axes[event, 0], axes[event, 1], axes[event, 2] = x, y, z
        across, total = own.copy(), 0.0
        for i in range(len(own)):
            total += math.sqrt(own[i, 0] ** 2 + own[i, 1] ** 2 + own[i, 2] ** 2)
            along = own[i, 0] * x + own[i, 1] * y + own[i, 2] * z
            for k in range(3):
                across[i, k] -= along * axes[event, k]
        u, v, w = _thrust_axis(across)
        values[0, event] = _projected(own, x, y, z) / total
        values[1, event] = _projected(across, u, v, w) / total
        values[2, event] = _projected(own, y * w - z * v, z * u - x * w, x * v - y * u) / total
    return values, axes


@kernel
def momentum_tensors(p: Floats, offsets: Integers) -> Floats:
    """Return the quadratic and the linear momentum tensor of each event, with unit trace."""
    tensors = np.zeros((2, len(offsets) - 1, 3, 3))
    for event in range(len(offsets) - 1):
        squares = sizes = 0.0
        for i in range(offsets[event], offsets[event + 1]):
            size = math.sqrt(p[i, 0] ** 2 + p[i, 1] ** 2 + p[i, 2] ** 2)
            squares += size * size
            sizes += size
            inverse = 1 / size if size > 0 else 0.0
            for j in range(3):
                for k in range(3):
                    tensors[0, event, j, k] += p[i, j] * p[i, k]
                    tensors[1, event, j, k] += p[i, j] * p[i, k] * inverse
        for j in range(3):
            for k in range(3):
                tensors[0, event, j, k] /= max(squares, 1e-300)
                tensors[1, event, j, k] /= max(sizes, 1e-300)
    return tensors


@kernel
def components(p: Floats, offsets: Integers, axes: Floats) -> Floats:
    """Return each momentum's component along its event's axis."""
    result = np.empty(len(p))
    for event in range(len(offsets) - 1):
        for i in range(offsets[event], offsets[event + 1]):
            result[i] = (
                p[i, 0] * axes[event, 0] + p[i, 1] * axes[event, 1] + p[i, 2] * axes[event, 2]
            )
    return result


@kernel
def heavy_jet_mass(p: Floats, offsets: Integers, along_thrust: Floats) -> Floats:
    """Return the larger squared mass of the two hemispheres, over the squared summed energy."""
    result = np.empty(len(offsets) - 1)
    for event in range(len(offsets) - 1):
        sides = np.zeros((2, 4))
        for i in range(offsets[event], offsets[event + 1]):
            share = 1.0 if along_thrust[i] > 0 else 0.0 if along_thrust[i] < 0 else 0.5
            for k in range(4):
                sides[0, k] += share * p[i, k]
                sides[1, k] += (1 - share) * p[i, k]
        heavier = -np.inf
        for s in range(2):
            mass2 = sides[s, 3] ** 2 - sides[s, 0] ** 2 - sides[s, 1] ** 2 - sides[s, 2] ** 2
            heavier = max(heavier, mass2)
        result[event] = heavier / (sides[0, 3] + sides[1, 3]) ** 2
    return result


@kernel
def _durham_distance(jets: Floats, directions: Floats, i: int, j: int) -> float:
    # 2 (1 - cos) as the squared chord, which keeps its digits at small angles.
    chord2 = 0.0
    for k in range(3):
        chord2 += (directions[i, k] - directions[j, k]) ** 2
    return min(jets[i, 3], jets[j, 3]) ** 2 * chord2


@kernel
def durham_y3(p: Floats, offsets: Integers) -> Floats:
    """Return the largest Durham distance merged down to two jets, in the E scheme."""
    result = np.zeros(len(offsets) - 1)
    for event in range(len(offsets) - 1):
        jets = p[offsets[event] : offsets[event + 1]].copy()
        count, energy = len(jets), 0.0
        directions = np.empty((count, 3))
        distance = np.empty((count, count))
        for i in range(count):
            energy += jets[i, 3]
            directions[i, 0], directions[i, 1], directions[i, 2] = _unit(
                jets[i, 0], jets[i, 1], jets[i, 2]
            )
            for j in range(i):
                distance[i, j] = distance[j, i] = _durham_distance(jets, directions, i, j)
        while count > 2:
            smallest, gone, kept = np.inf, 1, 0
            for i in range(1, count):
                for j in range(i):
                    if distance[i, j] < smallest:
                        smallest, gone, kept = distance[i, j], i, j
            result[event] = max(result[event], smallest / energy**2)
            count -= 1
            # The last jet moves into the place of the one that was merged away.
            for k in range(4):
                jets[kept, k] += jets[gone, k]
                jets[gone, k] = jets[count, k]
            for k in range(3):
                directions[gone, k] = directions[count, k]
            directions[kept, 0], directions[kept, 1], directions[kept, 2] = _unit(
                jets[kept, 0], jets[kept, 1], jets[kept, 2]
            )
            for j in range(count):
                distance[gone, j] = distance[j, gone] = distance[count, j]
            for j in range(count):
                distance[kept, j] = distance[j, kept] = _durham_distance(jets, directions, kept, j)
    return result
