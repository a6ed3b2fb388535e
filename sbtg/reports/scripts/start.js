// What happens when the page opens.

const explorer = new Explorer();

async function start() {
  const written = content();
  const notice = byId("no-script");
  const showSamples = async (packed) => packed && explorer.show(await unpack(packed).json());
  notice.textContent = "Loading the plots…";
  try {
    document.head.append(element("script", {}, await unpack(byId("library").textContent).text()));
    await showSamples(written.samples);
    notice.hidden = true;
  } catch (error) {
    console.error(error);
    byId("tools").hidden = true;
    notice.textContent = `This browser cannot show the plots (${error.message}). The rest of the page is whole.`;
  }
  document.body.dataset.ready = true;
  if (byId("progress")) follow(written, showSamples);
}

if (isNewsFrame()) sendNews();
else start();
