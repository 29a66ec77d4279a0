"""Makes Lightning take the simulated device wherever it would take a GPU."""

import torch
from lightning.pytorch.accelerators import AcceleratorRegistry, CPUAccelerator
from lightning.pytorch.plugins import MixedPrecision
from lightning.pytorch.strategies import SingleDeviceStrategy
from lightning.pytorch.trainer.connectors import accelerator_connector

from tests.simulated.device import DEVICE


class SimulatedAccelerator(CPUAccelerator):
    def setup_device(self, device):
        pass

    @staticmethod
    def get_parallel_devices(devices):
        return [DEVICE]


def install(patch):
    def mixed(precision, device):
        scaler = torch.amp.GradScaler(DEVICE.type) if precision == "16-mixed" else None
        return MixedPrecision(precision, "cpu" if device == "cpu" else DEVICE.type, scaler)

    AcceleratorRegistry.register(DEVICE.type, SimulatedAccelerator, override=True)
    connector = accelerator_connector._AcceleratorConnector
    patch.setattr(connector, "_choose_auto_accelerator", lambda self: DEVICE.type)
    patch.setattr(connector, "_choose_strategy", lambda self: SingleDeviceStrategy(self._parallel_devices[0]))
    patch.setattr(accelerator_connector, "MixedPrecision", mixed)
