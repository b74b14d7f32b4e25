// The source of a ring model's TorchScript module. core/esnn/ring_network.h states the energy.
#ifndef SLINKY_CORE_TRAINING_RING_SCRIPT_H_
#define SLINKY_CORE_TRAINING_RING_SCRIPT_H_

namespace slinky::training {

// `coil` holds the radius, the pitch, EI for bending in the ring's plane and out of it, and GJ.
inline constexpr char kRingScript[] = R"(
def cross(self, a: Tensor, b: Tensor) -> Tensor:
    return torch.cross(a, b, -1)

def strains(self, poses: Tensor) -> Tensor:
    left, right = poses[..., :-1, 3:], poses[..., 1:, 3:]
    right = torch.where((left * right).sum(-1, True) < 0, -right, right)
    norm = ((left + right) * (left + right)).sum(-1, True)
    middle = (left + right) / torch.sqrt(norm)
    sine = left[..., :1] * right[..., 1:] - right[..., :1] * left[..., 1:]
    p = 2 * (sine - self.cross(left[..., 1:], right[..., 1:])) / norm
    square = (p * p).sum(-1, True)
    size = torch.sqrt(torch.clamp(square, 1e-6))
    ratio = torch.where(square < 1e-6, 1 - square / 3, torch.atan(size) / size)
    offset = poses[..., 1:, :3] - poses[..., :-1, :3]
    twice = 2 * self.cross(middle[..., 1:], offset)
    offset = offset - middle[..., :1] * twice + self.cross(middle[..., 1:], twice)
    return torch.cat([offset, 4 * ratio * p], -1)

def corrected(self, kind: int, z: Tensor, features: Tensor) -> Tensor:
    weights, biases = self.layers()
    x = self.input_gain * z
    if kind == 0:
        shear, bend = x[..., 2:4], x[..., 4:]
        products = torch.stack([shear * shear, bend * bend, shear * bend], -2).sum(-1)
        x = torch.cat([x[..., :2], products], -1)
    x = torch.cat([x, torch.zeros_like(x[..., :3]) + features], -1)
    count = len(weights) // 3
    for k in range(count * kind, count * kind + count):
        x = torch.linear(x, weights[k].type_as(z), biases[k].type_as(z))
        if k + 1 < count * kind + count:
            x = torch.tanh(x)
    if kind == 0:
        shear = x[..., 2:3] * z[..., 2:4] + x[..., 4:] * z[..., 4:]
        return z + torch.cat([x[..., :2] * z[..., :2], shear, x[..., 3:4] * z[..., 4:]], -1)
    rows: List[Tensor] = []
    for i in range(6):
        first = i * (i + 1) // 2
        rows.append((x[..., first:first + i + 1] * z[..., :i + 1]).sum(-1))
    return z + torch.stack(rows, -1)

def bond_energy(self, kind: int, e: Tensor, coil: Tensor, grip_pitch: Tensor) -> Tensor:
    turn = 6.283185307179586
    pitch, a, b = coil[1] / coil[0], coil[2] / coil[4], coil[3] / coil[4]
    length = torch.sqrt(turn * turn + pitch * pitch)
    stretch, shear_y, shear_z, twist, bend_y, bend_z = e.unbind(-1)
    sine = stretch / length
    torsion = (turn + twist) * sine - turn * pitch / length
    curvature = (turn + twist) * torch.sqrt(1 - sine * sine) - turn * turn / length
    if self.linear_springs:
        torsion, curvature = turn * (stretch - pitch) / length, twist
    if kind == 1:
        grip = grip_pitch / coil[0] / length
        shear_y = shear_y + (sine - grip) * (sine + grip) / 2 + twist / turn
        shear_z = shear_z + stretch * (sine - grip) / 2
        bend_y = bend_y - (sine - grip)
    shear, bend = torch.sqrt(2 * a / turn), torch.sqrt(2 / turn / (1 + 1 / b))
    z = torch.stack([torsion / torch.sqrt(length), curvature * torch.sqrt(a / length),
                     shear * shear_y, shear * shear_z, bend * bend_y, bend * bend_z], -1)
    if self.depth > 0:
        features = torch.stack([torch.log(a / 3), torch.log(b / 0.7), 2 * pitch - 1])
        squares = torch.stack([z[..., 2:4], z[..., 4:]], -2).pow(2).sum(-1)
        excess = torch.sqrt(torch.clamp(squares, self.trusted * self.trusted)) - self.trusted
        z = torch.cat([self.corrected(kind, z, features), excess], -1)
    return (z * z).sum(-1).sum(-1) / 2

def energy(self, poses: Tensor, coil: Tensor, first_clamped: bool = False,
           last_clamped: bool = False, grip_pitch: Optional[float] = None,
           left_handed: bool = False) -> Tensor:
    coil = coil.type_as(poses)
    grip = coil[1] if grip_pitch is None else torch.zeros_like(coil[1]) + grip_pitch
    strains = self.strains(poses)
    e = torch.cat([strains[..., :3] / coil[0], strains[..., 3:]], -1)
    if left_handed:
        e = e * torch.tensor([1.0, 1.0, -1.0, -1.0, -1.0, 1.0]).type_as(e)
    if self.depth == 0 or e.size(-2) < 2:
        return self.bond_energy(0, e, coil, grip) * coil[4] / coil[0]
    last = e[..., -1:, :] * torch.tensor([1.0, -1.0, 1.0, 1.0, -1.0, 1.0]).type_as(e)
    total = self.bond_energy(0, e[..., 1:-1, :], coil, grip)
    total = total + self.bond_energy(1 if first_clamped else 2, e[..., :1, :], coil, grip)
    total = total + self.bond_energy(1 if last_clamped else 2, last, coil, grip)
    return total * coil[4] / coil[0]

def forward(self, poses: Tensor, coil: Tensor, first_clamped: bool = False,
            last_clamped: bool = False, grip_pitch: Optional[float] = None,
            left_handed: bool = False) -> Tensor:
    enabled = torch.is_grad_enabled()
    torch.set_grad_enabled(True)
    motion = torch.zeros_like(poses[..., :6]).requires_grad_(True)
    spin, w, v = motion[..., 3:] / 2, poses[..., 3:4], poses[..., 4:]
    change = [motion[..., :3], -(spin * v).sum(-1, True), w * spin + self.cross(spin, v)]
    moved = poses + torch.cat(change, -1)
    energy = self.energy(moved, coil, first_clamped, last_clamped, grip_pitch, left_handed)
    slope = torch.grad([energy.sum()], [motion], None, None, enabled, False)[0]
    torch.set_grad_enabled(enabled)
    assert slope is not None
    return -slope
)";

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_RING_SCRIPT_H_
