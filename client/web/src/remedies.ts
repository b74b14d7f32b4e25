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

/** The model that a message advises the user to take. */
function advisedModel(message: string): string | undefined {
  return /use the model (\w+)/.exec(message)?.[1];
}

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
    if (engine === "der") return field;
    const run = (choice: EngineChoice, model?: string) => (): void => {
      this.actions.choose(choice, model);
      this.actions.run();
    };
    const model = advisedModel(message);
    const remedies: Remedy[] = [...field];
    if (model) remedies.push([`Run with ${model}`, run(besideDer ? "both" : "esnn", model)]);
    if (!besideDer) remedies.push(["Check against DER", run("both")]);
    return field.length || model ? remedies : [...remedies, TRAIN];
  }

  /** For a live session's warning or failure on ESNN. */
  forLive(message: string): Remedy[] {
    const model = advisedModel(message);
    return [...(model ? [this.liveOn("esnn", model)] : []), this.liveOn("der")];
  }

  liveOn(engine: EngineName, model?: string): Remedy {
    const action = (): void => {
      this.actions.choose(engine, model);
      this.actions.goLive();
    };
    return [`Go live on ${model ?? engine.toUpperCase()}`, action];
  }
}
