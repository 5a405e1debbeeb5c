import './page.css';
import { bench } from './bench/subject.ts';
import { element } from './dom.ts';
import type { ViewName } from './messages.ts';
import { race } from './race/subject.ts';
import { scan } from './scan/subject.ts';
import { View } from './view.ts';

/** By the names in their ids and addresses. */
const VIEWS = { race: new View(race), scan: new View(scan), bench: new View(bench) };
const NAMES = Object.keys(VIEWS) as ViewName[];

const shown = (): ViewName => NAMES.find((name) => location.hash === `#/${name}`) ?? NAMES[0];

function showView(): void {
  for (const name of NAMES) {
    const isShown = name === shown();
    element(`${name}-view`).hidden = !isShown;
    Object.assign(element(`${name}-tab`), { ariaSelected: `${isShown}`, tabIndex: isShown ? 0 : -1 });
  }
  VIEWS[shown()].open(VIEWS.bench.isRunning);
}

for (const [i, name] of NAMES.entries()) {
  const tab = element(`${name}-tab`);
  tab.onclick = (): void => {
    location.hash = `/${name}`;
  };
  tab.onkeydown = ({ key }): void => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    const next = step && element(`${NAMES.at((i + step) % NAMES.length)}-tab`);
    if (next) next.focus();
    if (next) next.click();
  };
}
window.onhashchange = showView;

for (const type of ['dragover', 'dragleave', 'drop'] as const) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle('dropping', type === 'dragover');
    const files = [...(event.dataTransfer?.files ?? [])];
    if (type === 'drop' && files.length > 0) VIEWS[shown()].take(files);
  });
}
showView();
