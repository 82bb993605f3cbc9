"""Each AP's part of a policy, in two forms.

The compact form holds a = B c in the AP's basis. The full form, which is the public one, holds c
with a row for each UE that the AP knows.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from cellfree_base.arrays import Complexes, Reals
from fronthaul.basis import Coefficients, EstimateModel, spelled_out
from service.beamforming.design import Stages
from service.beamforming.inputs import frames_at, unit_stages
from service.beamforming.link_index import LinkIndex
from service.beamforming.statistical_stage import unpacked
from service.beamforming.structure import Structure
from service.network.assignment import Assignments
from service.storage.policy import CompactStage, StoredCoefficients, StoredStage

# Up to this many UEs the full form takes only a few tens of kB per AP, so it is stored and sent.
MOST_UES_IN_FULL = 128


def stored_stages(
    assignments: Assignments, index: LinkIndex, stages: Stages
) -> Sequence[StoredStage | CompactStage]:
    """The compact form if some basis mixes UEs and there are many UEs, or else the full one."""
    ids, power_mw = assignments.network.ue_ids, stages.point.power_mw
    if stages.point.served_only:
        return _of_served(index, ids, stages)
    if index.has_mixing:
        compact = _compact(assignments, index, stages)
        return compact if len(ids) > MOST_UES_IN_FULL else expanded(compact, ids, power_mw)
    parts = zip(index.profiles, index.models, index.served, stages.psi, stages.c, strict=True)
    return [
        StoredStage(ap=own.ap, **spelled_out(model, served, ids, power_mw, psi, own.antennas, c))
        for own, model, served, psi, c in parts
    ]


def known_stages(structure: Structure, ue_ids: Sequence[str], stages: Stages) -> list[StoredStage]:
    """The full form, for stages that say which UEs make up each AP's basis."""
    assert stages.known is not None
    served, starts = [ue_ids[ue] for ue in structure.links[1].tolist()], structure.link_starts
    antennas = structure.antennas[structure.awake].tolist()
    identities = {count: np.eye(count) for count in set(antennas)}
    aps = zip(structure.awake.tolist(), antennas, pairwise(starts.tolist()), strict=True)
    return [
        StoredStage(
            ap=ap,
            known_ues=[ue_ids[ue] for ue in known.ues.tolist()],
            served_ues=served[first:last],
            power_mw=known.power_mw,
            psi=psi * identities[count],
            c=c,
        )
        for (ap, count, (first, last)), known, psi, c in zip(
            aps, stages.known, stages.psi, stages.c, strict=True
        )
    ]


def expanded(
    stages: Sequence[CompactStage],
    ue_ids: Sequence[str],
    power_mw: Reals,
    aps: Collection[int] | None = None,
) -> list[StoredStage]:
    """The full form of these APs' stages, or of all. power_mw: (K,), the powers inside V_l.

    Many c give the same beamformers. Team MMSE gets the paper's, c_lk = e_k − Σ_{i≠l} Π_i c_ik,
    and any other beamformer gets that of `EstimateModel.per_ue`.
    """
    chosen = [stage for stage in stages if aps is None or stage.ap in aps]
    if any(stage.output for stage in chosen):
        rows = _team_rows(stages, chosen, power_mw)
    else:
        rows = [_per_ue(stage, power_mw) for stage in chosen]
    return [
        StoredStage.model_construct(
            ap=s.ap,
            **spelled_out(EstimateModel.of(s), s.served, ue_ids, power_mw, s.psi, s.antennas, c),
        )
        for s, c in zip(chosen, rows, strict=True)
    ]


def _of_served(index: LinkIndex, ue_ids: Sequence[str], stages: Stages) -> list[StoredStage]:
    """Each c_lk is a multiple of e_k, and an AP needs only the estimates of the UEs it serves."""
    units, stored = unit_stages(index, stages.point), []
    parts = zip(index.profiles, index.known, index.served, units, stages.psi, stages.c, strict=True)
    for profile, known, served, unit, psi, a in parts:
        size = (np.abs(unit) ** 2).sum(axis=0)
        weights = (unit.conj() * a).sum(axis=0) / np.where(size > 0, size, 1)
        model = EstimateModel(np.intersect1d(known, served))
        c = (model.known[:, None] == served) * weights
        fields = spelled_out(model, served, ue_ids, stages.point.power_mw, psi, profile.antennas, c)
        stored.append(StoredStage(ap=profile.ap, **fields))
    return stored


def _compact(assignments: Assignments, index: LinkIndex, stages: Stages) -> list[CompactStage]:
    """For team MMSE this also stores `output`, Π̃_l a_l, from which `_team_rows` finds c."""
    bases, team = frames_at(index, stages.point).bases, stages.team
    pis = team.pis if team and team.c is stages.c else None

    def stage(at: int) -> CompactStage:
        profile, model, c = index.profiles[at], index.models[at], stages.c[at]

        def stored(a: Complexes) -> StoredCoefficients:
            return StoredCoefficients(
                **model.coefficients(bases[at], index.served[at], a)._asdict()
            )

        return CompactStage(
            ap=profile.ap,
            version=assignments.versions[profile.ap],
            antennas=profile.antennas,
            served=index.served[at],
            psi=stages.psi[at],
            fading=model.fading,
            column=model.column,
            share=model.share,
            means=model.means,
            c=stored(c),
            output=None if pis is None else stored(unpacked(pis[at], len(c)) @ c),
        )

    return [stage(at) for at in range(len(index.aps))]


def _team_rows(
    stages: Sequence[CompactStage], chosen: Sequence[CompactStage], power_mw: Reals
) -> list[Complexes]:
    """c_lk = z_k + Π_l c_lk, with z_k = e_k − Σ_{i∈L_k} Π_i c_ik.

    Returns c, (known, served), for each of the `chosen` stages. The sum needs all `stages`.
    """
    ues = np.unique(np.concatenate([stage.served for stage in chosen]))
    place = np.full(len(power_mw), -1)
    place[ues] = np.arange(len(ues))
    # z has a row for each UE that a chosen AP serves.
    z = np.zeros((len(ues), len(power_mw)), np.complex128)
    z[place[ues], ues] = 1
    own, outputs = {stage.ap for stage in chosen}, {}
    for stage in stages:
        if stage.output and ((wanted := place[stage.served] >= 0).any() or stage.ap in own):
            model = EstimateModel.of(stage)
            given = Coefficients(**vars(stage.output))
            output = model.least(model.basis(power_mw), stage.served, given)
            z[np.ix_(place[stage.served[wanted]], model.known)] -= output.T[wanted]
            if stage.ap in own:
                outputs[stage.ap] = model.known, output
    rows = []
    for stage in chosen:
        known, output = outputs.pop(stage.ap)
        rows.append(output + z[np.ix_(place[stage.served], known)].T)
    return rows


def _per_ue(stage: CompactStage, power_mw: Reals) -> Complexes:
    model = EstimateModel.of(stage)
    return model.per_ue(model.basis(power_mw), stage.served, Coefficients(**vars(stage.c)))
