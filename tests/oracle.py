"""The paper in plain NumPy, with no shortcuts: dense arrays and the full QK × QK system."""

from dataclasses import dataclass

import numpy as np


def H(matrices):
    return matrices.conj().swapaxes(-1, -2)


@dataclass
class Oracle:
    """estimates[l]: (S, N, K). error_cov[l]: (K, N, N). serving: (L, K)."""

    estimates: list
    error_cov: list
    serving: np.ndarray

    @property
    def ues(self):
        return self.serving.shape[1]

    def cluster(self, k):
        return np.flatnonzero(self.serving[:, k])

    def psi(self, ap, p):
        return np.eye(self.error_cov[ap].shape[1]) + np.einsum("k,kab->ab", p, self.error_cov[ap])

    def local(self, ap, p, stage="mmse"):
        scaled = self.estimates[ap] * np.sqrt(p)
        if stage == "mf":
            return scaled
        return np.linalg.inv(scaled @ H(scaled) + self.psi(ap, p)) @ scaled

    def pi(self, ap, p):
        return (H(self.estimates[ap] * np.sqrt(p)) @ self.local(ap, p)).mean(axis=0)

    def team_c(self, p):
        """c[l][:, k], from c_lk + Σ_{j≠l} Π_j c_jk = e_k over k's cluster."""
        eye, c = np.eye(self.ues), np.zeros((len(self.serving), self.ues, self.ues), complex)
        pi = [self.pi(ap, p) for ap in range(len(c))]
        for k in range(self.ues):
            aps = self.cluster(k)
            system = np.block([[eye if j == ap else pi[j] for j in aps] for ap in aps])
            c[aps, :, k] = np.linalg.solve(system, np.tile(eye[k], len(aps))).reshape(len(aps), -1)
        return c

    def moments(self, ap, v):
        """Mean and variance of h_jᴴ v_k, as [j, k], and E‖v_k‖²."""
        products = H(self.estimates[ap]) @ v
        unseen = np.einsum("sak,jab,sbk->jk", v.conj(), self.error_cov[ap], v).real / len(v)
        return products.mean(0), products.var(0) + unseen, (abs(v) ** 2).sum(1).mean(0)

    def sinr(self, p, c, stage="mmse", design_p=None):
        """The use-and-then-forget bound of v_lk = V_l c_lk."""
        design_p = p if design_p is None else design_p
        parts = [self.moments(ap, self.local(ap, design_p, stage) @ c[ap]) for ap in range(len(c))]
        mean, variance, noise = (sum(part) for part in zip(*parts, strict=True))
        signal = p * abs(mean.diagonal()) ** 2
        coherent = abs(mean) ** 2 * (1 - np.eye(self.ues))
        return signal / (p @ (coherent + variance) + noise)

    def team_sinr(self, p):
        return self.sinr(p, self.team_c(p))

    def scalar_sinr(self, p, stage):
        """The best single weight per link, as a generalized Rayleigh quotient."""
        parts = [self.moments(ap, self.local(ap, p, stage)) for ap in range(len(self.serving))]
        mean, variance, noise = (np.array(part) for part in zip(*parts, strict=True))
        sinr = np.empty(self.ues)
        for k in range(self.ues):
            aps = self.cluster(k)
            m, others = mean[aps, :, k] * np.sqrt(p), np.arange(self.ues) != k
            rest = m[:, others] @ H(m[:, others]) + np.diag(variance[aps, :, k] @ p + noise[aps, k])
            sinr[k] = (m[:, k].conj() @ np.linalg.solve(rest, m[:, k])).real
        return sinr

    def centralized_sinr(self, p):
        from scipy.linalg import block_diag

        sinr = np.empty(self.ues)
        for k in range(self.ues):
            aps = self.cluster(k)
            cov = [block_diag(*(self.error_cov[ap][j] for ap in aps)) for j in range(self.ues)]
            stacked = np.concatenate([self.estimates[ap] for ap in aps], axis=1)
            pooled = Oracle([stacked], [np.array(cov)], np.ones((1, self.ues), bool))
            # UEs that this cluster does not know come out as 0/0, and are not used.
            with np.errstate(invalid="ignore"):
                sinr[k] = pooled.sinr(p, np.eye(self.ues)[None])[k]
        return sinr

    def dense_c(self, policy):
        """A policy's c_lk in the layout of team_c."""
        c = np.zeros((len(self.serving), self.ues, self.ues), complex)
        for stage in policy.aps:
            rows = [policy.ue_ids.index(ue) for ue in stage.known_ues]
            columns = [policy.ue_ids.index(ue) for ue in stage.served_ues]
            c[stage.ap][np.ix_(rows, columns)] = stage.c.reshape(len(rows), len(columns))
        return c


def max_min(sinr_at, ues, weights=1.0, norm=lambda p: p.max() / 100):
    """The normalized fixed point, run until it stands still. Returns the powers and SINRs."""
    p = np.ones(ues) / norm(np.ones(ues))
    for _ in range(2000):
        sinr = sinr_at(p)
        if np.ptp(sinr / weights) <= 1e-10 * (sinr / weights).min():
            return p, sinr
        p = weights * p / sinr
        p /= norm(p)
    raise AssertionError("the oracle did not converge")


def policy_beamformers(policy, estimates):
    """v_l of a public policy as (S, N, K) per AP, from each AP's estimates (S, N, K)."""
    found = []
    for stage in policy.aps:
        known = [policy.ue_ids.index(ue) for ue in stage.known_ues]
        served = [policy.ue_ids.index(ue) for ue in stage.served_ues]
        scaled = estimates[stage.ap][:, :, known] * np.sqrt(stage.power_mw)
        if policy.beamformer != "mf":
            scaled = np.linalg.inv(scaled @ H(scaled) + stage.psi) @ scaled
        v = np.zeros(estimates[stage.ap].shape, complex)
        v[:, :, served] = scaled @ stage.c.reshape(len(known), len(served))
        found.append(v)
    return found


def downlink_figures(oracle, beamformers):
    """The SINRs and the APs' powers of precoders that include their amplitudes."""
    parts = [oracle.moments(ap, v) for ap, v in enumerate(beamformers)]
    mean, variance, _ = (sum(part) for part in zip(*parts, strict=True))
    signal = abs(mean.diagonal()) ** 2
    sinr = signal / ((abs(mean) ** 2 + variance).sum(axis=1) - signal + 1)
    return sinr, np.array([part[2].sum() for part in parts])


def replayed(policy, beamformers, channels, error_cov=None):
    """The SINRs and the ergodic rates on joint samples, with all APs' antennas stacked."""
    v, h = np.concatenate(beamformers, axis=1), np.concatenate(channels, axis=1)
    gain = H(h) @ v
    power = abs(gain) ** 2
    for own, cov in zip(beamformers, error_cov or (), strict=False):
        power += np.einsum("sak,jab,sbk->sjk", own.conj(), cov, own).real
    own = np.einsum("skk->sk", gain)
    if policy.direction == "uplink":
        own = own * np.sqrt(policy.power_mw)
        total = policy.power_mw @ power + (abs(v) ** 2).sum(axis=1)
    else:
        total = power.sum(axis=2) + 1
    signal = abs(own.mean(axis=0)) ** 2
    ergodic = np.log2(total / (total - abs(own) ** 2)).mean(axis=0)
    return signal / (total.mean(axis=0) - signal), ergodic
