import { parseHTML } from 'linkedom';

/** A document to draw in where there is no browser. */
export function blankDocument(): Document {
  return parseHTML('<!doctype html><html lang="en"><head></head><body></body></html>').document;
}
