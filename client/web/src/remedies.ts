// The buttons that are offered with an error or a warning, so that none is a dead end.
import type { Remedy } from "./dom";
import type { ScenarioEditor } from "./editor";
import type { EngineChoice, EngineName } from "./engines";
import { faultOf } from "./fault";

/** What the Simulate page can be asked to do. */
export interface Actions {
  /** Without a model, the chosen one stays. */
  choose(engine: EngineChoice, model?: string): void;
  run(): void;
  goLive(): void;
}

const TRAIN: Remedy = ["Train a model for it", () => (location.hash = "#models/new")];

export class Remedies {
  readonly runAgain: Remedy = ["Run again", () => this.actions.run()];
  readonly restartLive: Remedy = ["Start again", () => this.actions.goLive()];

  constructor(
    private readonly editor: ScenarioEditor,
    private readonly actions: Actions,
  ) {}

  /** For a message that begins with the path of a field. */
  forField(message: unknown): Remedy[] {
    const fault = faultOf(message);
    return this.editor.knows(fault) ? [["Show the field", () => this.editor.reveal(fault)]] : [];
  }

  /** For a scenario that the chosen model refuses, but these others take. */
  forMisfit(models: string[], engine: EngineChoice, isSlinky: boolean): Remedy[] {
    return [
      ...models.map((name): Remedy => [
        `Use model ${name}`,
        () => this.actions.choose(engine, name),
      ]),
      ["Use DER", () => this.actions.choose("der")],
      ...(isSlinky ? [TRAIN] : []),
    ];
  }

  /** For a job's warning or failure. */
  forRun(message: string, engine: EngineName, besideDer: boolean): Remedy[] {
    const field = this.forField(message);
    if (engine === "der" || field.length) return field;
    const compare = (): void => {
      this.actions.choose("both");
      this.actions.run();
    };
    return besideDer ? [TRAIN] : [["Check against DER", compare], TRAIN];
  }

  liveOn(engine: EngineName): Remedy {
    const action = (): void => {
      this.actions.choose(engine);
      this.actions.goLive();
    };
    return [`Go live on ${engine.toUpperCase()}`, action];
  }
}
