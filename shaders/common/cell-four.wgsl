// A cell holds one number from each of four slices, which share each ray.

alias Cell = vec4f;

fn cellOf(four: vec4f) -> Cell { return four; }
