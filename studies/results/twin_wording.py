"""How a study speaks of twins."""

from sim.bodies.twin.twin import NO_ADVICE
from studies.results.wording import Wording

OF_TWINS = Wording(
    people="twin(s) of real people",
    caveats=(NO_ADVICE,),
    of_settings=" A record holds no settings: unless overridden, these are estimates.",
    of_arms={"Body": "twin", "Insulin": "as recorded", "Therapy": "from the record"},
    lists_the_body=False,  # its parameters are on the twin's own page
)
