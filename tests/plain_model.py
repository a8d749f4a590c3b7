"""The model in plain float64 NumPy, by brute force. It shares no code with the engine."""

import math

import numpy as np

C = 299_792_458.0


def response(antennas, spacing, u):
    positions = np.arange(antennas) - (antennas - 1) / 2
    return np.exp(2j * np.pi * spacing * np.multiply.outer(u, positions)) / math.sqrt(antennas)


def weights(radio, beam):
    if isinstance(beam, np.ndarray):
        return beam / np.linalg.norm(beam)
    n, f = beam.antennas, np.zeros(radio.tx_antennas, complex)
    active = slice((radio.tx_antennas - n) // 2, (radio.tx_antennas - n) // 2 + n)
    if beam.codebook == "two-bit":
        m = round((2 * radio.spacing_wavelengths * beam.direction + 1) * n / 2) % n
        f[active] = [1j ** math.floor(i * ((m + n / 2) % n) / (n / 4)) for i in range(n)]
    else:
        f[active] = response(radio.tx_antennas, radio.spacing_wavelengths, beam.direction)[active]
    return f / np.linalg.norm(f)


def pattern(radio, beam, u):
    return response(radio.tx_antennas, radio.spacing_wavelengths, u).conj() @ weights(radio, beam)


def geometry(rx, orientation, scatterers):
    """Each path's (length, u_tx, u_rx), the LOS first."""
    rx, rows = np.asarray(rx, float), []
    for place in [None, *map(np.asarray, scatterers)]:
        leaves, source = (rx, -rx) if place is None else (place, place - rx)
        length = np.hypot(*leaves) + (0 if place is None else np.hypot(*source))
        aoa = math.atan2(source[1], source[0]) - orientation
        rows.append((length, leaves[1] / np.hypot(*leaves), math.sin(aoa)))
    return np.array(rows)


def gains(radio, rx, scatterers):
    spreads = [math.hypot(*rx)] + [math.hypot(*s) * math.dist(s, rx) for s in scatterers]
    delays = geometry(rx, 0, scatterers)[:, 0] / C
    return (
        radio.nominal_range_m / np.array(spreads) * np.exp(-2j * np.pi * radio.carrier_hz * delays)
    )


def snr(radio, beam, u_tx, path_gains):
    return float(np.sum(np.abs(path_gains * pattern(radio, beam, u_tx)) ** 2))


def best_snr(radio, u_tx, path_gains):
    n, spacing = radio.tx_antennas, radio.spacing_wavelengths
    paths = response(n, spacing, u_tx).conj().T

    def on(grid):
        return np.abs(response(n, spacing, grid) @ paths) ** 2 @ np.abs(path_gains) ** 2

    coarse = np.linspace(-1, 1, 64 * n + 1)
    fine = np.linspace(-1, 1, 401) * (coarse[1] - coarse[0])
    return max(on(centre + fine).max() for centre in coarse[np.argsort(on(coarse))[-6:]])


def signal(radio, beams, paths, path_gains):
    """The noise-free samples, over Gauss-Legendre nodes of a flat spectrum of unit energy."""
    nodes, node_weights = np.polynomial.legendre.leggauss(96)
    delays = np.exp(-1j * np.pi * radio.bandwidth_hz * np.outer(paths[:, 0] / C, nodes))
    arrivals = response(radio.rx_antennas, radio.spacing_wavelengths, paths[:, 2])
    amplitudes = np.array([path_gains * pattern(radio, beam, paths[:, 1]) for beam in beams])
    return np.einsum(
        "bk,kr,kf->brf", amplitudes, arrivals, delays * np.sqrt(node_weights / 2)
    ).ravel()


def fisher(radio, samples, point, step=1e-6):
    """2 N Re(D^H D), with D by central differences of `samples` about `point`."""
    steps = step * np.eye(len(point))
    d = np.array([samples(point + h) - samples(point - h) for h in steps]).T / (2 * step)
    return 2 * radio.symbols * (d.conj().T @ d).real


def position_fisher(radio, beams, rx, orientation, scatterers):
    """Over (x, y, orientation), then the scatterers' places, then the gains."""
    count, g = len(scatterers), gains(radio, rx, scatterers)

    def samples(p):
        paths = geometry(p[:2], p[2], p[3 : 3 + 2 * count].reshape(-1, 2))
        return signal(radio, beams, paths, np.ascontiguousarray(p[3 + 2 * count :]).view(complex))

    point = np.concatenate([rx, [orientation], np.ravel(scatterers), g.view(float)])
    return fisher(radio, samples, point)


def inverse(matrix):
    scale = np.outer(*[np.diag(matrix) ** -0.5] * 2)
    return np.linalg.inv(matrix * scale) * scale


def log_posterior(radio, beams, outputs, u):
    b = math.sqrt(radio.symbols) * np.array([pattern(radio, beam, u) for beam in beams])
    energy = np.sum(np.abs(b) ** 2, axis=0)
    return np.abs(outputs @ b.conj()) ** 2 / (energy + 1 / 2) - np.log(1 + 2 * energy)
