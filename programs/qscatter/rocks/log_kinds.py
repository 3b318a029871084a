"""The usual kinds of log: their mnemonics, descriptions, units and plausible values."""

from typing import NamedTuple

import numpy as np

_NEVER = "(?!)"  # a pattern that nothing matches


class Kind(NamedTuple):
    mnemonics: str  # in order of preference
    units: tuple[str, ...]  # ours, then the others that files use
    plausible: tuple[float, float]  # limits of the median, in our unit
    described: str  # a pattern in descriptions of it
    unlike: str = _NEVER  # one in descriptions of other logs, that share its unit or a mnemonic
    lesser: str = _NEVER  # and one in descriptions of curves that serve only for want of a better

    @property
    def unit(self) -> str:
        return self.units[0]


POROSITY_UNITS = ("v/v", "%")
_POROSITY_LIMITS = (0.008, 0.9)
_SHEAR = r"^(?!.*(compr|p-?wave)).*(shear|\bs[- ]wave|stoneley)"
CONDUCTIVITIES = "CILD COND CIL CDEP CLLD IDIDC AHTCO90 ATCO90 AFCO90"
KINDS = {
    "GR": Kind(
        "GR GRC ECGR SGR GRD GR_EDTC HSGR GAM GAMMA GRS GRR CGR GSGR IDGR "
        "GAMN GAMM GAMMARAY GAMMA_RAY GRAY GRGC GRN GRDE GRDI GRCX GRAX GRMA GRAM EHGR HGR HCGR NGAM GMGR GKUT",
        ("gAPI",),
        (-np.inf, np.inf),
        described=r"gamma.?ray|natural gamma",
    ),
    "RHOB": Kind(
        "RHOB RHOZ DEN DENS RHO ZDEN ZDNC ROBB DENB RHO8 RHOM BDEN DLDN "
        "DENSITY RHOBC RHOC RHOI HDEN ZDENC SBD2 SBDC ALCDLC BDCM BDCX FDC CDL DENC",
        ("kg/m3", "g/cm3"),
        (1100, 3500),
        described=r"(bulk|formation|compensated) density|^\W*density\W*$",
        unlike=r"(matrix|grain|mud|fluid) density|^(?!.*(with|incl|after)).*density correction",
    ),
    "NPHI": Kind(
        "NPHI TNPH HTNP NPOR NPSS NPHS NPHI_SAN PHIN CNC CNCF CN CNL CNPOR NEU NEUT NPLS APLC NCNPL "
        "NEUTRON NPRS NPRL NPHL CNSS CNLS CNCSS CNCLS CNS APSC HNPO TNPS TNPL BPHI PORN SNP",
        POROSITY_UNITS,
        _POROSITY_LIMITS,
        described=r"^(?!.*(density|effective|total)).*neutron.*porosity",
    ),
    "DPHI": Kind(
        "DPHI DPSS DPHS DPHI_SAN PHID DPHZ DPOR DPLS PORD DLDPL DPRS DPRL DPHL PORZ PORZSS PORZLS PZSS PZLS DPO",
        POROSITY_UNITS,
        _POROSITY_LIMITS,
        described=r"^(?!.*(neutron|effective|total)).*density.*porosity",
    ),
    "DT": Kind(
        "DT DTCO DTC DTP BATC AC DT4P DT24 DTLN DELT SONIC DTCM ACTC "
        "SON SONI DTL DTLF DT35 DTCOMP DTCR DTCT DTRP DTTP DTPM DTMP DTBC BHC ACCO DELTAT DELTA_T PSON SLOWP",
        ("us/m", "us/ft"),
        (130, 800),
        described=r"sonic|compress|acoustic|p-?wave|transit time|delta.?t",
        unlike=rf"{_SHEAR}|(matrix|mud|fluid) (slowness|transit|delta)",
    ),
    "DTS": Kind(
        "DTS DTSM DTSH DT4S ACS DTSX DTSD SDT DTSY DTSHEAR DTSW DTRS DTTS DTSF DTSS DTSXX DTSYY SSON SLOWS",
        ("us/m", "us/ft"),
        (230, 5000),
        described=r"shear|\bs[- ]wave",
        unlike=r"^(?!.*shear).*(stoneley|compress)",
    ),
    "RT": Kind(
        "RT RD RDEP RESD ILD LLD RILD RLLD AT90 AF90 AHT90 RLA5 HLLD RT90 M2R9 IDPH RES DRES IDID "
        "AO90 AHF90 AHO90 AE90 AST90 ASF90 M2RX M1R9 HDRS HRID RIPD DDLL DILD RDEEP RES_DEEP DEEPRES RESDEEP RTRUE "
        f"P40H A40H RESISTIVITY IL {CONDUCTIVITIES}",
        ("ohm.m",),
        (0, np.inf),
        described=r"(deep|true|formation).*(resist|induc|laterolog|conductiv)|(resist|induc|laterolog).*deep",
        unlike=r"(mud|water|fluid) (resist|conduct)|thermal cond",
        lesser=r"^(?!.*deep).*(shallow|medium|micro|flushed)",
    ),
    "VP": Kind(
        "VP VELP PVEL VEL_P P_VEL VCOMP PWAVE",
        ("m/s", "km/s", "ft/s"),
        (1250, 7700),
        described=r"compress|p-?wave|sonic veloc",
        unlike=_SHEAR,
    ),
    "VS": Kind(
        "VS VELS SVEL VEL_S S_VEL VSHEAR SWAVE",
        ("m/s", "km/s", "ft/s"),
        (200, 4400),
        described=r"shear|\bs[- ]wave",
        unlike=r"vertical section",
    ),
}
# Logs of the borehole, by which the others are judged.
CALIPERS = "CALI CAL CALIPER HCAL CALD DCALI CALS CALX CALY CLDC CADE DLCL LCAL HDAR HD C1 C2"
BIT_SIZES = "BS BIT BITSIZE BSZ"
DENSITY_CORRECTIONS = "DRHO HDRA ZCOR DCOR CORR DRH DRHB DENCOR DLDC"
