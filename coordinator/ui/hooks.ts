import type { RefObject } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';

export interface Polled<T> {
  /** The last answer, which stays when a later try fails. */
  value?: T | undefined;
  error?: Error | undefined;
}

/** Loads again and again, one call at a time, while the tab is visible. It starts afresh when `key` changes. */
export function usePolled<T>(key: string, load: () => Promise<T>, everyMs = 1000): Polled<T> {
  const [polled, setPolled] = useState<Polled<T> & { key?: string }>({});
  useEffect(() => {
    let isWanted = true;
    let timer: number | undefined;
    let value: T | undefined;
    async function poll(): Promise<void> {
      if (!document.hidden || value === undefined) {
        let error: Error | undefined;
        try {
          value = await load();
        } catch (thrown) {
          error = thrown as Error;
        }
        if (!isWanted) return;
        setPolled({ key, value, error });
      }
      timer = setTimeout(() => void poll(), everyMs);
    }
    void poll();
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [key]);
  return polled.key === key ? polled : {};
}

export interface Action {
  busy: boolean;
  /** What the last action returned, or threw. */
  outcome: string | Error | undefined;
  /** Does nothing while another is under way. Buttons stay enabled meanwhile, so that they keep the focus. */
  run: (act: () => Promise<string | void>) => void;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ busy: false, outcome: undefined });
  const run: Action['run'] = (act) => {
    if (state.busy) return;
    setState({ busy: true, outcome: undefined });
    act().then(
      (outcome) => setState({ busy: false, outcome: outcome ?? undefined }),
      (error: Error) => setState({ busy: false, outcome: error }),
    );
  };
  return { ...state, run };
}

export function useWidth(): [RefObject<HTMLDivElement | null>, number] {
  const element = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(Math.floor(entry!.contentRect.width)));
    observer.observe(element.current!);
    return () => observer.disconnect();
  }, []);
  return [element, width];
}

/** The parts of the address after `#/`. */
export function useRoute(): string[] {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  return hash.split('/').slice(1);
}
