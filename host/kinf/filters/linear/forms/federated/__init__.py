"""Form `federated`: a local filter for each group of measurements, and a master that fuses them."""

from kinf.filters.linear.forms.federated.program import Federation
from kinf.filters.linear.forms.federated.reference import FederatedReference


class Form(Federation):
    def reference(self) -> FederatedReference:
        return FederatedReference(self)
