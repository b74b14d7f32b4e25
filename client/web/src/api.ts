// Calls to the HTTP API. Paths are relative, so the dashboard also works behind a proxy's prefix.

/** A refusal by the server. Without a status, the server was not reached. */
export class ApiError extends Error {
  constructor(
    message: string,
    readonly status = "",
    readonly field = "",
  ) {
    super(message);
  }

  get isPassing(): boolean {
    return this.status === "" || this.status === "UNAVAILABLE";
  }
}

const TOKEN_KEY = "slinky-token";

export const token = {
  get: (): string => sessionStorage.getItem(TOKEN_KEY) ?? "",
  set: (value: string): void => sessionStorage.setItem(TOKEN_KEY, value),
  /** Asks the user for one after a refusal, and resolves to whether they gave one. */
  ask: (reason: string): Promise<boolean> => Promise.reject(new Error(reason)),
};

interface Refusal {
  status: string;
  message: string;
  field?: string;
}

function errorOf({ message, status, field }: Refusal): ApiError {
  return new ApiError(message, status, field);
}

async function send(path: string, init: RequestInit = {}): Promise<Response> {
  const headers = new Headers(init.headers);
  if (token.get()) headers.set("Authorization", `Bearer ${token.get()}`);
  const response = await fetch(`v1/${path}`, { ...init, headers }).catch(() => {
    throw new ApiError("The server does not answer. Is slinkyd still running?");
  });
  if (response.ok) return response;
  const error = await response.json().then(
    (body: { error: Refusal }) => errorOf(body.error),
    () => new ApiError(`The server answered with HTTP status ${response.status}.`),
  );
  if (response.status === 401 && (await token.ask(error.message))) return send(path, init);
  throw error;
}

export async function get<T>(path: string): Promise<T> {
  return (await (await send(path)).json()) as T;
}

/** Sends a file as it is, and anything else as JSON. */
export async function post<T>(path: string, body: object = {}): Promise<T> {
  const init: RequestInit =
    body instanceof Blob
      ? { body }
      : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  return (await (await send(path, { method: "POST", ...init })).json()) as T;
}

export async function remove(path: string): Promise<void> {
  await send(path, { method: "DELETE", keepalive: true });
}

export async function download(path: string, name: string): Promise<void> {
  save(await (await send(path)).blob(), name);
}

/** Hands a file to the user. */
export function save(file: Blob, name: string): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(file);
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

interface ServerEvent {
  event?: string;
  id?: string;
  data?: string;
}

/** The events of a stream, until it ends or breaks. EventSource could not send a token. */
async function* eventsOf(response: Response): AsyncGenerator<ServerEvent> {
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (;;) {
    const chunk = await reader.read().catch(() => undefined);
    if (!chunk || chunk.done) return;
    const blocks = (pending + chunk.value).split("\n\n");
    pending = blocks.pop()!;
    for (const block of blocks) {
      const lines = block.split("\n").map((line) => /^(\w*): ?(.*)$/s.exec(line) ?? []);
      yield Object.fromEntries(lines.map(([, name, value]) => [name, value])) as ServerEvent;
    }
  }
}

const RETRIES = 60;
const RETRY_MS = 1000;

/**
 * Hands each message of an event stream to `receive`, up to the one that carries the ended job. A
 * broken stream is taken up where it stopped.
 */
export async function follow<T>(
  path: string,
  signal: AbortSignal,
  receive: (message: T) => void,
): Promise<void> {
  const headers: Record<string, string> = {};
  for (let failures = 0; !signal.aborted; failures++) {
    try {
      for await (const { event, id, data } of eventsOf(await send(path, { signal, headers }))) {
        if (signal.aborted) return;
        if (event === "failure") throw errorOf((JSON.parse(data!) as { error: Refusal }).error);
        failures = 0;
        if (id) headers["Last-Event-ID"] = id;
        if (data) receive(JSON.parse(data) as T);
        if (event === "end") return;
      }
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof ApiError && error.isPassing) || failures >= RETRIES) throw error;
    }
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}
