"""The curves as a record for `Buildings.Fluid.Storage.Ice.Tank`."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...errors import PcmError
from ...fmi.modelica.syntax import in_page, rounded, string
from ...version import __version__
from ...wording import quoted
from .tank import HOUR

if TYPE_CHECKING:
    from .result import IceCurves

_DIGITS = 9
# The tank takes LMTD as 0 while its outlet equals its inlet. A trace of heat moves it from there.
_STARTER = 1e-5
# The keywords and types of Modelica 3.6, and the libraries that the record would hide.
_TAKEN = """algorithm and annotation block break class connect connector constant constrainedby der
    discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
    external false final flow for function if import impure in initial inner input loop model not
    operator or outer output package parameter partial protected public pure record redeclare
    replaceable return stream then time true type when while within
    Boolean Integer Real String Buildings Modelica"""


def record(curves: "IceCurves", name: str) -> str:
    if not re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", name) or name in _TAKEN.split():
        raise PcmError(
            f"{quoted(name)} cannot name a Modelica record or its file. Use letters, digits and _,"
            " start with a letter, and avoid Modelica's own words: IceTank.mo would do."
        )
    about = f"<p>{in_page(curves.description)}</p>\n" if curves.description else ""
    return f"""within;
record {name} {string(curves.name or "Curves of an ice tank")}
  extends Buildings.Fluid.Storage.Ice.Data.Tank.Generic(
    mIce_max={rounded(curves.pcm_mass, _DIGITS)},
    Hf={rounded(curves.capacity / curves.pcm_mass, _DIGITS)},
    TFre={rounded(curves.T_freeze, _DIGITS)},
    coeCha={_array(curves.charging)},
    dtCha={HOUR},
    coeDisCha={_array(curves.discharging)},
    dtDisCha={HOUR});
  annotation (defaultComponentName="per", defaultComponentPrefixes="parameter",
    Documentation(info="<html>
{about}<p>Fitted by pcm-tes {__version__}, for <code>per</code> of
<code>Buildings.Fluid.Storage.Ice.Tank</code>. That tank has no sensible heat, so <code>Hf</code>
includes what usually comes with the latent heat. The tank has no loss to the air either.</p>
<p>Give the tank the pressure drop below as <code>dp_nominal</code>. If it charges from the first
instant, give it a <code>SOC_start</code> a little above 0: from 0, it ignores that charge.</p>
<pre>
{chr(10).join(map(in_page, str(curves).splitlines()))}
</pre>
</html>"));
end {name};
"""


def _array(coefficients: Sequence[float]) -> str:
    values = (_STARTER * max(coefficients), 0.0, 0.0, *coefficients)
    return f"{{{', '.join(rounded(value, _DIGITS) for value in values)}}}"
