from records.formats.apple_health import AppleHealth
from records.formats.azt1d import Azt1d
from records.formats.carelink import CareLink
from records.formats.clarity import Clarity
from records.formats.diasend import Diasend
from records.formats.diatrend import DiaTrend
from records.formats.glooko import Glooko
from records.formats.gluroo import Gluroo
from records.formats.hupa import Hupa
from records.formats.jaeb.format import Jaeb
from records.formats.libreview import LibreView
from records.formats.mysugr import MySugr
from records.formats.nightscout.format import Nightscout
from records.formats.ohio import Ohio
from records.formats.plain import Plain
from records.formats.replaybg import ReplayBg
from records.formats.shanghai import Shanghai
from records.formats.t1d_uom import T1dUom
from records.formats.tandem import Tandem
from records.formats.tidepool import Tidepool
from records.formats.xdrip import Xdrip

__all__ = [
    "AppleHealth",
    "Azt1d",
    "CareLink",
    "Clarity",
    "DiaTrend",
    "Diasend",
    "Glooko",
    "Gluroo",
    "Hupa",
    "Jaeb",
    "LibreView",
    "MySugr",
    "Nightscout",
    "Ohio",
    "Plain",
    "ReplayBg",
    "Shanghai",
    "T1dUom",
    "Tandem",
    "Tidepool",
    "Xdrip",
]
