from xor_smoo.frontier.geometry import inside, log_factors, without
from xor_smoo.provers.target import Target


def test_a_wide_corner_is_cut_so_that_both_ends_of_a_steep_front_gain():
    front = [(2**step, -step) for step in range(1, 257)]  # each unit of cost doubles the count
    corner, floor = (2**256, -1), (0, -256)
    (gap,) = log_factors(front, [corner])
    box = Target(corner, gap, 0.0, front).box(0.25)

    assert inside(corner, box)
    assert not any(inside(point, box) for point in front)
    assert log_factors(front, without([corner], [box], floor)).max() < 0.7 * gap
