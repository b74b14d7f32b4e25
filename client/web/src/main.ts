// Starts the dashboard, and shows the page that the address names: #PAGE or #PAGE/JOB[,JOB].
import { token } from "./api";
import { byId, report, reporting } from "./dom";
import { JobsPage } from "./jobs";
import { ModelsPage } from "./models";
import { SimulatePage } from "./simulate";

const PAGES = ["simulate", "jobs", "models"];

let asking: Promise<boolean> | undefined;

/** Calls that are refused at the same time share one dialog. */
function askForToken(reason: string): Promise<boolean> {
  const dialog = byId<HTMLDialogElement>("token-dialog");
  const input = byId<HTMLInputElement>("token");
  asking ??= new Promise((resolve) => {
    byId("token-reason").textContent = reason;
    byId("token-change").hidden = false;
    input.value = dialog.returnValue = "";
    dialog.onclose = () => {
      asking = undefined;
      if (dialog.returnValue) token.set(input.value.trim());
      resolve(dialog.returnValue !== "");
    };
    dialog.showModal();
  });
  return asking;
}

/** Shows the page, and gives its name and the jobs that it is to show. */
function turnPage(): [string, string[]] {
  const [name, ids = ""] = location.hash.slice(1).split("/");
  const page = PAGES.includes(name) ? name : PAGES[0];
  for (const each of PAGES) byId(`page-${each}`).hidden = each !== page;
  for (const link of document.querySelectorAll<HTMLAnchorElement>("nav a")) {
    link.ariaCurrent = link.hash === `#${page}` ? "page" : null;
  }
  byId("trouble").hidden = true;
  return [page, ids.split(",").filter(Boolean)];
}

async function main(): Promise<void> {
  token.ask = askForToken;
  byId("token-change").hidden = !token.get();
  byId("token-change").onclick = reporting(async () => {
    if (await askForToken("It is kept until this tab is closed.")) location.reload();
  });
  byId("trouble-close").onclick = () => (byId("trouble").hidden = true);
  turnPage();

  const simulate = new SimulatePage();
  const jobs = new JobsPage();
  const models = new ModelsPage(simulate);
  await models.refresh();
  await simulate.load();

  const route = async (): Promise<void> => {
    const [page, ids] = turnPage();
    if (page !== "simulate") simulate.leave();
    if (page === "simulate" && ids.length) await simulate.open(ids);
    if (page === "jobs") await jobs.refresh();
    if (page === "models") await models.enter(ids[0]);
  };
  addEventListener("hashchange", reporting(route));
  await route();
}

main().catch(report);
