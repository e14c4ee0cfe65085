// Keep the rows of the table that hold every word of the search.
const search = document.getElementById("search");
const rows = [...document.querySelectorAll("#quantities tbody tr")];

function filter() {
  const words = search.value.toLowerCase().split(/\s+/);
  for (const row of rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("count").textContent = `${shown} of ${rows.length} quantities`;
}

search.value = decodeURIComponent(location.hash.slice(1));
search.addEventListener("input", filter);
filter();
