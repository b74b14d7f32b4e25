// The choice of engine and model, and what the server says about a scenario on them.
import { post } from "./api";
import { byId } from "./dom";
import type { Estimate, Model, Scenario, Simulation } from "./messages";

export type EngineName = "der" | "esnn";
export type EngineChoice = EngineName | "both";

/** A new scenario gets DER beside ESNN only if DER is likely to need no more CPU seconds. */
const PATIENCE = 5;

export interface Plan {
  simulation: Simulation;
  estimate: Estimate;
}

/** ESNN's refusal of a scenario that DER takes. */
export class Misfit extends Error {
  constructor(
    message: string,
    readonly scenario: Scenario,
  ) {
    super(message);
  }
}

export class Engines {
  models: Model[] = [];
  private readonly modelChoice = byId<HTMLSelectElement>("model");
  private readonly radios = byId<HTMLFormElement>("scenario").elements.namedItem(
    "engine",
  ) as RadioNodeList;

  constructor(onChange: () => void) {
    for (const control of [this.modelChoice, ...this.radios])
      control.addEventListener("change", onChange);
  }

  get choice(): EngineChoice {
    return this.radios.value as EngineChoice;
  }

  set choice(choice: EngineChoice) {
    this.radios.value = choice;
  }

  /** Empty leaves it to the server, which takes a bundled one that serves the scenario. */
  get model(): string {
    return this.modelChoice.value;
  }

  set model(name: string) {
    this.modelChoice.value = this.models.some((model) => model.name === name) ? name : "";
  }

  setModels(models: Model[]): void {
    const chosen = this.model;
    this.models = models;
    const options = models.map(({ name }) => new Option(`Model ${name}`, name));
    this.modelChoice.replaceChildren(new Option("Default model", ""), ...options);
    this.model = chosen;
  }

  /** `name` may have a version. */
  modelNamed(name: string): Model | undefined {
    return this.models.find((model) => model.name === name.split("@")[0]);
  }

  /** Chooses the engines that take a new scenario and give a result soon. */
  async suit(scenario: Scenario, isCurrent: () => boolean): Promise<void> {
    const attempt = (plan: Promise<Plan>): Promise<Plan | undefined> => plan.catch(() => undefined);
    const [der, chosen] = await Promise.all([
      attempt(checkDer(scenario)),
      attempt(checkEsnn(scenario, this.model)),
    ]);
    const esnn = chosen ?? (await attempt(checkEsnn(scenario, "")));
    if (!isCurrent()) return;
    // A model of the user's own stays chosen for as long as it fits.
    if (!chosen || this.modelNamed(this.model)?.bundled) this.model = "";
    // With contact the estimate spans a factor of 30, so its geometric mean counts.
    const low = der?.estimate.estimated_seconds ?? 0;
    const isSlow = Math.sqrt(low * (der?.estimate.estimated_seconds_high ?? 0)) > PATIENCE;
    this.choice = !esnn ? "der" : isSlow ? "esnn" : "both";
  }

  /** One for each chosen engine, DER's first. */
  async plan(scenario: Scenario): Promise<Plan[]> {
    if (this.choice === "der") return [await checkDer(scenario)];
    const esnn = await checkEsnn(scenario, this.model).catch(async (error: Error) => {
      await checkDer(scenario);
      throw new Misfit(error.message, scenario);
    });
    if (this.choice === "esnn") return [esnn];
    // To be compared, both engines' bars must mean the same.
    return [await checkDer(scenario, this.modelNamed(esnn.estimate.model)), esnn];
  }

  /** The names of the models that take a scenario. */
  async fitting(scenario: Scenario): Promise<string[]> {
    const names = this.models.map(({ name }) => name);
    const checks = await Promise.allSettled(names.map((name) => checkEsnn(scenario, name)));
    return names.filter((_, i) => checks[i].status === "fulfilled");
  }
}

async function check(simulation: Simulation): Promise<Plan> {
  return { simulation, estimate: await post<Estimate>("simulations/check", { simulation }) };
}

function checkDer(scenario: Scenario, beside?: Model): Promise<Plan> {
  return check({ scenario, engine: "ENGINE_DER", projection: beside?.projection });
}

function checkEsnn(scenario: Scenario, model: string): Promise<Plan> {
  return check({ scenario, engine: "ENGINE_ESNN", model });
}
