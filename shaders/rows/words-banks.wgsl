// The system's words in storage buffers, cut into banks of one binding each.
// A line with the marker BANK_ID is repeated for every bank.

@group(0) @binding(BANK_ID + 1) var<storage, read> bankBANK_ID: array<vec4u>;

fn word(index: u32) -> vec4u {
  if BANKS == 1 { return bank0[index]; }
  switch index / BANK_WORDS {
    case BANK_ID: { return bankBANK_ID[index % BANK_WORDS]; }
    default: { return vec4u(); }
  }
}
fn floatBits(index: u32) -> u32 { return word(index / 4)[index % 4]; }
