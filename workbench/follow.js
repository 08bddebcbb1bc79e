// Replace the report with each new draft, and stay at the same place in it.
function showMistake(text) {
  document.getElementById("mistake")?.remove();
  if (text) {
    document.body.prepend(Object.assign(document.createElement("pre"), { id: "mistake", textContent: text }));
  }
}

function showPage(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const [left, top] = [scrollX, scrollY];
  // A draft whose analyses are still to come is shorter, and must not pull the view up.
  document.body.style.minHeight = `${top + innerHeight}px`;
  document.body.replaceChildren(...page.body.childNodes);
  document.title = page.title;
  document.documentElement.lang = page.documentElement.lang;
  scrollTo(left, top);
}

async function follow() {
  let number = "";
  for (;;) {
    try {
      const state = await (await fetch(`/next?after=${number}`)).json();
      number = state.number;
      if (state.page) showPage(state.page);
      if ("mistake" in state) showMistake(state.mistake);
    } catch {
      number = "";
      showMistake("The preview has stopped, so this page no longer follows the study.");
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  }
}

follow();
