// The dialog that submits a file. A sheet is shown as it was read, and just that is sent.

import { byId, fill, setText, syncRows } from "./dom.js";
import { counted } from "./format.js";
import { ask } from "./link.js";
import { setLocked } from "./taps.js";

const SENT_AS = "sheet.yaml";
const PLACE_IN_SENT = /^sheet\.yaml(:\d+)*/gm;
const SHARED_ROLES = ["predecessors", "successors", "setup", "wait", "ignore"];
const NOTHING_SAID = { sheet: "", unit: "", week: null, pairs: null, columns: [] };

let shown = null; // The last preview that came back.
let said = NOTHING_SAID;
let asking = Promise.resolve();

const chosenFile = () => byId("task-file").files[0];

function withContent(file, use) {
  // A browser will not read a file that was edited after it was chosen.
  const unreadable = { success: false, message: `${file.name} has changed or cannot be read. Choose it again.` };
  return file.arrayBuffer().then(use, () => unreadable);
}

function showError(message) {
  setText(byId("submission-error"), message);
  byId("submission-error").hidden = !message;
}

function offer(select, options, value) {
  select.replaceChildren(...options.map(([text, each]) => new Option(text, each)));
  select.value = value;
}

function showAnswers(answers) {
  syncRows(byId("sheet-answers"), "sheet-answer", answers, (each) => each.condition, (button, { condition, choices }) => {
    setText(button, condition[0].toUpperCase() + condition.slice(1));
    button.onclick = () => readAgain(choices);
  });
  byId("sheet-question").hidden = !answers.length;
}

function show(preview) {
  shown = preview;
  // What was chosen for a sheet outlasts a lost link.
  if (preview.success) byId("preview").hidden = !preview.is_sheet;
  showError(preview.success ? (preview.errors ?? []).join("\n") : preview.message);
  showAnswers(preview.answers ?? []);
  if (!preview.is_sheet) return;
  const sheets = preview.sheets.map((title) => [title, title]);
  byId("preview-unit").value = said.unit;
  offer(byId("preview-sheet"), sheets, preview.sheet);
  offer(byId("preview-pairs"), [["As found", "?"], ["None", ""], ...sheets], said.pairs ?? "?");
  for (const label of document.querySelectorAll(".several-sheets")) label.hidden = sheets.length < 2;
  const roles = preview.roles.filter((role) => role !== "ignore").map((role) => [role.replaceAll("_", " "), role]);
  syncRows(byId("preview-columns"), "column-row", preview.columns, (column) => column.number, (row, column) => {
    fill(row, column);
    const select = row.querySelector("select");
    select.dataset.number = column.number;
    select.setAttribute("aria-label", `What ${column.header || `column ${column.number}`} holds`);
    offer(select, [["not read", ""], ...roles], column.role);
  });
  syncRows(byId("preview-operations"), "understood-row", preview.operations, (each) => each.id, fill);
  byId("preview-understood").hidden = !preview.count;
  setText(byId("preview-count"), counted(preview.count, "operation"));
  setText(byId("preview-summary"), preview.understood);
  setText(byId("preview-notes"), preview.notes.join("\n"));
}

/** Previews are asked for in turn, so the last one shown is that of the last change. */
function readAgain(choices) {
  said = choices;
  showAnswers([]);
  const file = chosenFile();
  const { columns, ...others } = choices;
  const query = [
    ["name", file?.name],
    ...Object.entries(others).filter(([, value]) => value !== null),
    ...columns.map(({ role, title }) => ["column", `${role}=${title}`]),
  ];
  asking = asking.then(async () => show(file ? await withContent(file, (data) => ask("preview", query, data)) : { success: true }));
}

/** Nothing is said of the other columns, so that a doubt about one of them is still raised. */
function columnsAfter(select) {
  const role = select.value || "ignore";
  const isShared = SHARED_ROLES.includes(role);
  const all = [...byId("preview-columns").querySelectorAll("select")];
  const numbers = all.filter((each) => each === select || (isShared && each.value === role)).map((each) => Number(each.dataset.number));
  const kept = said.columns.filter((each) => !numbers.includes(each.number) && (each.role !== role || (isShared && each.title)));
  return [...kept, ...numbers.map((number) => ({ role, title: `#${number}`, number }))];
}

function changed({ target }) {
  const [sheet, unit, pairs] = ["sheet", "unit", "pairs"].map((name) => byId(`preview-${name}`).value);
  // Another sheet has other columns.
  const columns = target.id === "preview-sheet" ? [] : target.dataset.number ? columnsAfter(target) : said.columns;
  readAgain({ ...said, sheet, unit, pairs: pairs === "?" ? null : pairs, columns });
}

/** A sheet is read once more, since the file or the cell may have changed while it was shown. */
async function send() {
  await asking;
  const [file, seen] = [chosenFile(), shown];
  const query = { name: file.name, id: byId("task-id").value.trim(), count: byId("task-count").value };
  if (seen.success && !seen.is_sheet) return withContent(file, (content) => ask("submit", query, content));
  readAgain(said);
  await asking;
  if (!shown.success) return shown;
  if (shown.is_sheet && !shown.text) return { success: false, message: shown.errors.join("\n") };
  if (!seen.success || shown.text !== seen.text) return { success: false, message: `${file.name} has been read again. Check it, and submit again.` };
  const answer = await ask("submit", { ...query, name: SENT_AS }, shown.text);
  // The lines of the text that was sent mean nothing in the sheet.
  return { ...answer, message: answer.message.replace(PLACE_IN_SENT, () => file.name) };
}

export function wireSubmission(showAnswer) {
  byId("submit").onclick = () => {
    byId("submission-form").reset();
    show({ success: true });
    byId("submission").showModal();
  };
  // A browser tells of no change when the same file is chosen again, however its content differs.
  byId("task-file").onclick = ({ target }) => {
    target.value = "";
    readAgain(NOTHING_SAID);
  };
  byId("task-file").onchange = () => {
    byId("preview").hidden = true;
    readAgain(NOTHING_SAID);
  };
  byId("preview").onchange = changed;
  byId("submission-close").onclick = () => byId("submission").close();
  byId("submission-form").onsubmit = async (event) => {
    event.preventDefault();
    byId("submission-send").ariaBusy = "true";
    setLocked(byId("submission-send"), true);
    const answer = await send();
    byId("submission-send").ariaBusy = "false";
    if (!answer.success && byId("submission").open) return showError(answer.message);
    byId("submission").close();
    showAnswer(answer);
  };
}
