// One view of the page. It has one state, and all that it shows or saves is drawn from that.
import { create, element, prefersStillness, setText, withWholeNumbers } from './dom.ts';
import { Complaint, type Form } from './form.ts';
import { cancelJob, gpu, startJob } from './link.ts';
import type { Update, ViewName } from './messages.ts';

/** A task, and what its job has found so far. */
export interface Run<Task, Found> {
  readonly phase: 'running' | 'done';
  readonly task: Task;
  readonly found: Partial<Found>;
}

type State<Task, Found> =
  | { readonly phase: 'waiting'; readonly hint: string }
  | { readonly phase: 'failed'; readonly task: Task; readonly message: string }
  | Run<Task, Found>;

export interface Words {
  status: string;
  notes?: readonly string[];
}

/** What a view is about. */
export interface Subject<Task, Found> {
  readonly name: ViewName;
  readonly form: Form;
  readonly ids: Record<'status' | 'error' | 'notes' | 'stop', string>;
  /** The buttons that start a task, by their ids, each with what it does first. */
  readonly starters: Record<string, () => void>;
  /** Said until a button is pressed. Without it, the view runs when it is opened and follows its form. */
  readonly invitation?: string;
  /** Shows the controls that apply, after any change. */
  showFields?(): void;
  /** Gives a hint if something is still to be chosen. It may throw a `Complaint`. */
  readTask(): Task | string;
  /** Puts dropped files into the form. `failure` is the error that is showing, if any. */
  take?(files: File[], failure?: string): void;
  /** Draws the figures and offers the downloads, or with no run clears them. */
  show(run?: Run<Task, Found>): Words | undefined;
  adviceOn?(failure: string, task: Task): string | undefined;
}

/** A dragged slider starts a run only once it rests this long. */
const SETTLE_MS = 120;

const keyOf = (task: unknown): string =>
  JSON.stringify(task, (_, value) =>
    value instanceof File ? [value.name, value.size, value.lastModified] : value,
  );

export class View<Task extends object = object, Found = object> {
  private state: State<Task, Found> = { phase: 'waiting', hint: '' };
  /** About the form. It leaves the state alone, so a slip of the hand loses no work. */
  private complaint = '';
  private pending?: number;
  /** Whether the result is to be scrolled to when it comes. */
  private isAwaited = false;

  constructor(private readonly subject: Subject<Task, Found>) {
    const { form, ids, starters } = subject;
    form.element.onsubmit = (event): void => event.preventDefault();
    form.element.onchange = ({ target }): void => this.follow((target as HTMLInputElement).type === 'file');
    form.element.oninput = ({ target }): void => {
      if ((target as HTMLInputElement).type === 'range') this.follow(false);
    };
    for (const [id, prepare] of Object.entries(starters)) element(id).onclick = (): void => this.ask(prepare);
    element(ids.stop).onclick = (): void => {
      clearTimeout(this.pending);
      cancelJob(subject.name);
    };
    subject.showFields?.();
    this.enter({ phase: 'waiting', hint: subject.invitation ?? '' });
  }

  get isRunning(): boolean {
    return this.state.phase === 'running';
  }

  /** Only the first visit starts anything, and not while that would stop a benchmark. */
  open(isMeasuring: boolean): void {
    if (this.subject.invitation || 'task' in this.state) return;
    if (!isMeasuring) this.follow(false);
    else this.enter({ phase: 'waiting', hint: 'This view did not start, since a benchmark was running.' });
  }

  take(files: File[]): void {
    const { subject, state } = this;
    if (subject.take) this.ask(() => subject.take?.(files, 'message' in state ? state.message : undefined));
  }

  private ask(prepare: () => void): void {
    void this.start(true, prepare);
  }

  private follow(isAsked: boolean): void {
    clearTimeout(this.pending);
    this.subject.showFields?.();
    if (!this.subject.invitation) this.pending = window.setTimeout(() => this.start(isAsked), SETTLE_MS);
  }

  /** Unless it is asked for, a task that is the same as the last does not run again. */
  private async start(isAsked: boolean, prepare?: () => void): Promise<void> {
    clearTimeout(this.pending);
    await gpu;
    const task = this.readTask(prepare);
    if (typeof task === 'string') {
      cancelJob(this.subject.name);
      this.enter({ phase: 'waiting', hint: task });
    } else if (task && (isAsked || !('task' in this.state) || keyOf(task) !== keyOf(this.state.task))) {
      this.isAwaited = isAsked;
      this.enter({ phase: 'running', task, found: {} });
      startJob(this.subject.name, task, (update) => this.apply(update));
    } else this.enter(this.state);
    if (isAsked || this.complaint) this.scrollToResult();
  }

  private readTask(prepare?: () => void): Task | string | undefined {
    try {
      this.complaint = '';
      prepare?.();
      this.subject.showFields?.();
      return this.subject.readTask();
    } catch (error) {
      if (!(error instanceof Complaint)) throw error;
      this.complaint = `${error.message}${'found' in this.state ? ' What is shown is from the earlier settings.' : ''}`;
      return undefined;
    }
  }

  private apply(update: Update): void {
    const { state } = this;
    if (state.phase !== 'running') return;
    if ('found' in update) this.enter({ ...state, found: { ...state.found, ...update.found } });
    else if ('isDone' in update) this.enter({ ...state, phase: 'done' });
    else this.enter({ phase: 'failed', task: state.task, message: update.failure });
    if ('failure' in update || ('isDone' in update && this.isAwaited)) this.scrollToResult();
  }

  private enter(state: State<Task, Found>): void {
    this.state = state;
    const { subject } = this;
    const { ids, form } = subject;
    const stop = element<HTMLButtonElement>(ids.stop);
    // A disabled button drops the keyboard's focus.
    if (!this.isRunning && document.activeElement === stop)
      form.element.querySelector<HTMLElement>('.primary')?.focus({ preventScroll: true });
    stop.disabled = !this.isRunning;

    const { status, notes = [] }: Words = subject.show('found' in state ? state : undefined) ?? {
      status: 'hint' in state ? state.hint : '',
    };
    // A screen reader says the status again whenever it is set.
    if (element(ids.status).textContent !== status)
      element(ids.status).replaceChildren(...withWholeNumbers(status));
    element(ids.notes).replaceChildren(...notes.map((note) => create('li', form.reword(note))));
    const failure =
      'message' in state ? [form.reword(state.message), subject.adviceOn?.(state.message, state.task)] : [];
    const error = this.complaint || failure.join(' ').trim();
    setText(ids.error, error);
    element(ids.error).hidden = !error;
  }

  /** On a narrow screen the result lies under the form. Beside it, the error may have scrolled out of sight. */
  private scrollToResult(): void {
    const card = this.subject.form.element.nextElementSibling as HTMLElement;
    const [{ top }, isStacked] = [
      card.getBoundingClientRect(),
      card.offsetTop > this.subject.form.element.offsetTop,
    ];
    if (isStacked || top < 0) card.scrollIntoView({ behavior: prefersStillness() ? 'instant' : 'smooth' });
  }
}
