"""Plain NumPy solvers in natural units, which share nothing with the product."""

import numpy as np
import scipy.linalg


def axes_of(found):
    return [found[f"grid/{axis}"] for axis in "xyz" if f"grid/{axis}" in found]


def mesh(found):
    return np.meshgrid(*axes_of(found), indexing="ij")


def split_step(found, potential, g, controls, dt):
    """The five lines of Mennemann et al. `potential` takes the controls, t and the coordinates."""
    waves = np.meshgrid(*[2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0]) for x in axes_of(found)], indexing="ij")
    kinetic = np.exp(-0.5j * dt * sum(k**2 for k in waves))
    psi, position = found["initial/psi"], mesh(found)
    for n, middle in enumerate((controls[:, 1:] + controls[:, :-1]).T / 2):
        trap = potential(*middle, (n + 0.5) * dt, *position)
        psi = np.exp(-0.5j * dt * (trap + g * abs(psi) ** 2)) * psi
        psi = np.fft.ifftn(kinetic * np.fft.fftn(psi))
        psi = np.exp(-0.5j * dt * (trap + g * abs(psi) ** 2)) * psi
    return psi


def stencil_kinetic(axes):
    total = np.zeros((1, 1))
    for x in axes:
        column = np.zeros(len(x))
        for offset, weight in zip(range(-3, 4), [1 / 90, -3 / 20, 3 / 2, -49 / 18, 3 / 2, -3 / 20, 1 / 90]):
            column[offset % len(x)] -= weight / (2 * (x[1] - x[0]) ** 2)
        total = np.kron(total, np.eye(len(x))) + np.kron(np.eye(len(total)), scipy.linalg.circulant(column))
    return total


def refined(bare, phi, mu, g, volume):
    """A stationary state by Newton's method."""
    for _ in range(6):
        jacobian = np.block(
            [[bare + np.diag(3 * g * phi**2 - mu), -phi[:, None]], [2 * volume * phi[None], np.zeros((1, 1))]]
        )
        step = np.linalg.solve(jacobian, np.append(bare @ phi + (g * phi**2 - mu) * phi, volume * phi @ phi - 1))
        phi, mu = phi - step[:-1], mu - step[-1]
    return phi, mu


def dense_bdg(found, trap, g, state="target"):
    """The BdG matrix of the state, refined by Newton's method, under sixth-order differences."""
    axes = axes_of(found)
    volume = np.prod([x[1] - x[0] for x in axes])
    bare = stencil_kinetic(axes) + np.diag(trap.ravel())
    phi, mu = found[f"{state}/psi"].real.ravel(), found[f"{state}/mu"]
    phi, mu = refined(bare, phi, mu, g, volume)
    diagonal, coupling = bare + np.diag(2 * g * phi**2 - mu), np.diag(g * phi**2)
    return np.block([[diagonal, coupling], [-coupling, -diagonal]])


def dense_squares(matrix):
    """The values of omega^2, rising, without the zero mode."""
    n = len(matrix) // 2
    squares = scipy.linalg.eigvals((matrix[:n, :n] - matrix[:n, n:]) @ (matrix[:n, :n] + matrix[:n, n:]))
    return np.sort_complex(np.delete(squares, np.argmin(abs(squares))))


def dense_ground_state(x, trap, g):
    """mu and the state in 1D, from the dense Fourier Hamiltonian: mixed iteration, then Newton's method."""
    dx = x[1] - x[0]
    bare = scipy.linalg.circulant(np.fft.ifft((2 * np.pi * np.fft.fftfreq(len(x), dx)) ** 2 / 2).real) + np.diag(trap)
    density = np.zeros(len(x))
    for _ in range(25):
        levels, states = scipy.linalg.eigh(bare + np.diag(g * density), subset_by_index=[0, 0])
        density += 0.2 * (states[:, 0] ** 2 / dx - density)
    phi, mu = abs(states[:, 0]) / np.sqrt(dx), levels[0]
    return refined(bare, phi, mu, g, dx)[::-1]
