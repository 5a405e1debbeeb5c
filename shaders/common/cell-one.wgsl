// A cell holds one number, of one slice.

alias Cell = f32;

fn cellOf(four: vec4f) -> Cell { return four.x; }
