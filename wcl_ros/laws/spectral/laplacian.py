"""The weighted Laplacian of a layout, its smallest eigenvalue, and the gradient of that.

Think of a drum in the shape of the floor, whose skin is heavy where no robot is near. A hole gives
it a low note. The eigenvalues λ and the modes u, which have a value on each triangle, solve

    A u = λ M u        A = B₂ᵀ C B₂ + s V

B₂  is the boundary matrix, with a row for each edge between two triangles. So B₂ u is the step in u
    across each edge. Edges along walls have no row: the complex is *relative* to the walls.
V   is diagonal, with each triangle's size: its shortest side times its longest. This stands in for
    its area.
C   is diagonal, with each edge's conductance c: its length² over the mean size of its triangles.
s   is the *shift*. Without it, a constant u would have the eigenvalue 0. With it, a mode fades with
    the drive from its hole. It reaches through doors, but not through walls.
M   is diagonal, with each triangle's mass: m = V (gap + GAP_OFFSET)^power. In a priority zone, the
    gap is first multiplied by the priority.

Without the shift, this is the weighted 2-Laplacian of `topology/complex.py`, in which an edge has
the weight c^-1/2 and a triangle the weight m^-1/2.

Lengths are in spacings. In C and V, a side that ends at a robot counts as one spacing, so that only
the gaps depend on the positions. Otherwise robots could raise λ by distorting the mesh.

The smallest eigenvalue has a kink wherever two holes are equally bad. So λ is taken as a smooth
minimum of the eigenvalues, which nears the smallest as its *sharpness* grows. The *energy* E of a
triangle is its share of the sum of m u², over the modes that count in that minimum. Then

    ∂ log λ / ∂x = - Σ E (∂ log m / ∂gap) (∂gap / ∂x)        summed over the triangles

for the position x of a robot. So a robot is pulled towards the peaks of its gaps, and hardest
where E is high. In a flow, the "robots" of this module are the leads.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wcl_ros.arrays import Array, norm
from wcl_ros.coverage.gaps import Gaps
from wcl_ros.coverage.mesh import Mesh, Mesher
from wcl_ros.coverage.slopes import linearize
from wcl_ros.laws.mode import Mode
from wcl_ros.topology import backend
from wcl_ros.topology.smooth_minimum import find_smooth_minimum
from wcl_ros.world.region import Region
from wcl_ros.world.zones import priority_at

# So many spacings are added to each gap. Otherwise a well covered triangle would have next to no
# mass, and so no energy with which the mode of a distant hole could pull on its robots.
GAP_OFFSET = 0.5
WALL_DETAIL = 0.012  # The meshed walls may stray from the true ones by so many spacings.

Solve = Callable[[Array], Array]
Factorize = Callable[[sparse.spmatrix], Solve]


class Weighting(NamedTuple):
    """The three parameters of the eigenvalue problem. They change as the flow anneals.

    Attributes:
        power: The exponent of the gap in a triangle's mass.
        shift: The s in A. The larger it is, the sooner a mode fades.
        sharpness: The exponent of the smooth minimum. The larger it is, the fewer modes count.
    """

    power: float
    shift: float
    sharpness: int


class Slope(NamedTuple):
    """The smallest eigenvalue at a layout of n robots with t triangles, and how it changes.

    Attributes:
        log_eigenvalue: The logarithm of the smooth minimum.
        gradient: (n, 2) 1/m, the derivative of that logarithm by the positions.
        newton_step: (n, 2) m, each robot's gradient over its own curvature. Both are proportional
            to the energy in its gaps, so a robot far from a hole follows as briskly as one beside
            it.
        mass: (t,) the diagonal of M, as shares of its largest entry.
        energy: (t,) the share of the mode's energy in each triangle.
        load: (n,) the share of that energy in each robot's gaps.
        one_sided: (n,) whether a robot's gaps mostly pull it one way, and do not balance.
        mean_gap: spacings, the gap that gives the same total mass if every triangle has it. The
            higher the power, the nearer this is to the largest gap.
    """

    log_eigenvalue: float
    gradient: Array
    newton_step: Array
    mass: Array
    energy: Array
    load: Array
    one_sided: Array
    mean_gap: float


class Laplacian:
    """The Laplacian on one mesh. It serves, with one factorisation, for all layouts near that.

    Only M changes as the robots move, and the gaps in it are taken as linear in the moves.

    Attributes:
        layout: (n, 2) m, where the robots stood when the mesh was made.
        size: (t,) square spacings, each triangle's shortest side times its longest.
    """

    def __init__(self, gaps: Gaps, factorize: Factorize = backend.factorize) -> None:
        mesh = gaps.mesh
        self.mesh = mesh
        self.layout = mesh.points[: mesh.robot_count]
        self._spacing = mesh.region.spacing(mesh.robot_count)
        self._linear_gaps = linearize(gaps)
        centres = mesh.points[mesh.triangles].mean(axis=1)
        self._priority = priority_at(mesh.region.zones, centres)

        length = _measure_edges(mesh, self._spacing)
        sides = mesh.sides
        self.size = length[sides].min(axis=1) * length[sides].max(axis=1)
        inner_edges, self._left, self._right = _find_inner_edges(sides)
        both_sizes = self.size[self._left] + self.size[self._right]
        self._conductance = 2 * length[inner_edges] ** 2 / both_sizes

        self._factorize = factorize
        self._solver_by_shift: dict[float, Solve] = {}

    def assemble(self, shift: float) -> sparse.csc_matrix:
        """Return A = B₂ᵀ C B₂ + s V, for triangles that are all oriented alike.

        Two neighbours are coupled by minus the conductance of their edge. On the diagonal stand
        the conductances of a triangle's own edges, and the shift.
        """
        count = len(self.size)
        triangles = np.r_[self._left, self._right]
        neighbours = np.r_[self._right, self._left]
        conductance = np.tile(self._conductance, 2)
        diagonal = np.bincount(triangles, conductance, count) + shift * self.size
        entries = np.r_[-conductance, diagonal]
        rows = np.r_[triangles, np.arange(count)]
        columns = np.r_[neighbours, np.arange(count)]
        return sparse.csc_matrix((entries, (rows, columns)), (count, count))

    def weigh(self, layout: Array, power: float) -> tuple[Array, Array]:
        """Return each triangle's log m, and its *steepness*: ∂ log m / ∂gap, in 1/m."""
        gaps_m = self._linear_gaps.predict(layout - self.layout)
        spacings_per_m = self._priority / self._spacing  # A gap counts for more in a priority zone.
        offset_gaps = spacings_per_m * gaps_m + GAP_OFFSET
        log_mass = np.log(self.size) + power * np.log(offset_gaps)
        steepness = power * spacings_per_m / offset_gaps
        return log_mass, steepness

    def find_slope(self, layout: Array, weighting: Weighting) -> Slope:
        """Return the smallest eigenvalue and its gradient, at a layout near that of the mesh."""
        power, shift, sharpness = weighting
        log_mass, steepness = self.weigh(layout, power)
        # Masses are taken relative to the heaviest, so that a high power cannot overflow.
        log_heaviest = log_mass.max()
        mass = np.exp(log_mass - log_heaviest)
        floor_size = self.size.sum()
        sum_of_entries = shift * floor_size  # In each row of A, the conductances cancel.
        lowest = find_smooth_minimum(self._find_solver(shift), sum_of_entries, mass, sharpness)

        # A triangle's pull is what log λ gains for each metre by which its gap shrinks.
        pull = lowest.energy * steepness
        gradient = -(pull @ self._linear_gaps.slopes).reshape(-1, 2)

        # The curvature stands in for a second derivative. It is how fast the pull would grow with
        # the gap, if the energy grew in proportion to the mass and nothing else changed.
        triangle_curvature = pull * steepness

        # Each triangle's energy, pull and curvature are shared among the robots that bound its gap.
        by_triangle = np.stack([lowest.energy, pull, triangle_curvature])
        load, sum_of_pulls, curvature = by_triangle @ self._linear_gaps.shares

        log_mean_mass = log_heaviest + np.log(mass.sum() / floor_size)
        return Slope(
            log_eigenvalue=lowest.log_value - log_heaviest,  # This undoes the scaling of the mass.
            gradient=gradient,
            newton_step=self._find_newton_step(gradient, curvature),
            mass=mass,
            energy=lowest.energy,
            load=load,
            one_sided=norm(gradient) > sum_of_pulls / 2,
            mean_gap=np.exp(log_mean_mass / power) - GAP_OFFSET,
        )

    def find_mode(self, slope: Slope) -> Mode:
        """Return the u for which m u² is a slope's energy. It blends the modes that count."""
        height = np.sqrt(slope.energy / slope.mass)
        return Mode(self.mesh.points[self.mesh.triangles], height / height.max())

    def find_heaviest_peak(self, robot: int, energy: Array) -> Array:
        """Return the peak of the gap in which a robot bears most of the mode's energy."""
        gaps = self._linear_gaps.gaps
        share = (gaps.share * (gaps.owners == robot)).sum(axis=1)
        return gaps.peak[(share * energy).argmax()]

    def _find_solver(self, shift: float) -> Solve:
        """Return the function that multiplies by the inverse of A. A is factorised only once."""
        if shift not in self._solver_by_shift:
            self._solver_by_shift[shift] = self._factorize(self.assemble(shift))
        return self._solver_by_shift[shift]

    def _find_newton_step(self, gradient: Array, curvature: Array) -> Array:
        """Return each robot's gradient over its curvature, but no step longer than a spacing."""
        tiny = np.finfo(float).tiny  # Very far from every hole, the energy underflows to 0.
        least_curvature = abs(gradient).sum(axis=1) / self._spacing + tiny
        return gradient / np.maximum(curvature, least_curvature)[:, None]


def make_mesher(region: Region, robots: int) -> Mesher:
    """Return the triangulator for the Laplacians of so many robots in a region."""
    return Mesher(region, robots, detail=WALL_DETAIL)


def _measure_edges(mesh: Mesh, spacing: float) -> Array:
    """Return the length of each edge in spacings. One that ends at a robot has the length 1."""
    starts, ends = mesh.complex.simplices[1].T
    length = norm(mesh.points[starts] - mesh.points[ends]) / spacing
    # Robots have the lowest vertex numbers, and an edge lists its lower number first.
    at_a_robot = starts < mesh.robot_count
    length[at_a_robot] = 1
    return length


def _find_inner_edges(sides: Array) -> tuple[Array, Array, Array]:
    """Return the edges that lie between two triangles, and the triangles to either side.

    Args:
        sides: (t, 3), the edges of each triangle.
    """
    edges = sides.ravel()
    order = np.argsort(edges, kind='stable')
    repeats = np.flatnonzero(np.diff(edges[order]) == 0)  # An inner edge is listed twice.
    first_listing = order[repeats]
    second_listing = order[repeats + 1]
    left_triangles = first_listing // 3
    right_triangles = second_listing // 3
    return edges[first_listing], left_triangles, right_triangles
