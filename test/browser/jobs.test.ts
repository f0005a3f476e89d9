import { expect, test } from "vitest";
import { serve, signIn, useBrowser } from "../support/browser.js";
import { ECHO, pluginBundle, TWO_STEPS } from "../support/jobs.js";

const newContext = useBrowser();

async function pluginsPage(classes, options) {
  const { url } = await serve({ "tools.zip": pluginBundle(classes, options) });
  const page = await signIn(await newContext(), url);
  await page.getByRole("link", { name: "Plug-ins" }).click();
  return page;
}

const click = (scope, name) => scope.getByRole("button", { name, exact: true }).click();

test("a two-step dialogue is filled in, run, watched and aborted", async () => {
  const page = await pluginsPage({ Draw: TWO_STEPS });
  await click(page, "Run");
  await click(page, "Continue");
  await page.getByText("It is required.").waitFor();
  await page.getByLabel("Kind of shape").selectOption("square");
  await page.getByLabel("Wait for ever").check();
  await click(page, "Continue");
  await page.getByText("Step 2: Size of the square").waitFor();
  await click(page, "Back");
  expect(await page.getByLabel("Wait for ever").isChecked()).toBe(true);
  await page.getByLabel("Kind of shape").selectOption("circle");
  await click(page, "Continue");
  await page.getByRole("textbox", { name: "Size" }).fill("13");
  await page.keyboard.press("Enter");
  await page.getByText("Unlucky.").waitFor();
  await page.getByRole("textbox", { name: "Size" }).fill("12");
  await page.keyboard.press("Enter");

  const job = page.getByRole("article", { name: "Job 1" });
  await job.getByText("40%").waitFor();
  await job.getByRole("button", { name: /^Draw/ }).click();
  await job.getByText("Drawing a circle of 12").waitFor();
  await click(job, "Abort");
  await job.getByText("The job was aborted.").waitFor();
  expect(await job.getByRole("button", { name: "Abort", exact: true }).count()).toBe(0);
});

test("a configuration is made and edited, and a job is run with it from the plug-in's own page", async () => {
  const Own = `static configurationParameters = z.object({ tags: z.array(z.string()) });
    getRequestInformation(context, command) {
      if (command === jobs.COMMAND_CONFIGURE_JOB) return { page: "form.html", parameters: [{ name: "size", type: "integer" }] };
    } ${ECHO}`;
  const form = '<form><label>How big <input name="parameter:size"></label><button>Go</button></form>';
  const page = await pluginsPage({ Own }, { files: { "resources/form.html": form } });
  await click(page, "New configuration");
  await page.getByLabel("Name of the configuration").fill("<b>Usual</b>");
  await page.getByLabel("tags").fill("a\nb");
  await click(page, "Continue");
  await click(page, "Edit");
  expect(await page.getByLabel("tags").inputValue()).toBe("a\nb");
  await page.getByLabel("tags").fill("c");
  await click(page, "Continue");
  await page.getByText("Saved version 2 of <b>Usual</b>.").waitFor();

  await click(page, "Run with it");
  await page.frameLocator("iframe").getByLabel("How big").fill("4");
  await click(page.frameLocator("iframe"), "Go");
  await page.getByRole("button", { name: /^Own.*done/ }).click();
  await page.getByText('{"size":4,"tags":["c"]}').waitFor();
});
