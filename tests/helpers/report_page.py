"""Reads the HTML report."""

from xml.etree import ElementTree


class Report:
    def __init__(self, path):
        self.path, self.html = path, path.read_text(encoding="utf-8")
        # The body is well-formed, so no name has broken out of its element.
        self.body = ElementTree.fromstring(
            self.html[self.html.index("<body>") : self.html.index("<script>")] + "</body>"
        )

    def text(self, section):
        return " ".join(self.body.find(f".//*[@id='{section}']").itertext())

    def value(self, key):
        return float(self.text(f"value-{key}"))

    def rows(self, section):
        return [list(row.values()) for row in self.tables(section)[-1]]

    def tables(self, section):
        """Return each table of a section, as a dict for each row."""
        found = []
        for table in self.body.findall(f".//*[@id='{section}']//table"):
            head, *rows = ([" ".join(cell.itertext()) for cell in row] for row in table.iter("tr"))
            found.append([dict(zip(head, row, strict=True)) for row in rows])
        return found

    def sections(self):
        return [each.get("id") for each in self.body.iter("section")]

    def check_links(self):
        ids = [each.get("id") for each in self.body.iter() if each.get("id")]
        assert len(ids) == len(set(ids))
        assert {each.get("href")[1:] for each in self.body.iter("a")} <= set(ids)

    def curves(self):
        """Return each chart's points, read off against its axes."""
        found = {}
        for figure in self.body.findall(".//figure[@class='chart']"):
            labels = figure.findall(".//text")[:-1]
            across = [
                (float(each.get("x")), float(each.text))
                for each in labels
                if each.get("text-anchor") == "middle"
            ]
            up = [
                (float(each.get("y")), float(each.text))
                for each in labels
                if each.get("text-anchor") == "end"
            ]
            points = [
                tuple(map(float, each.split(",")))
                for each in figure.find(".//polyline").get("points").split()
            ]
            found[figure[0].text] = [
                (
                    (x - across[0][0]) / (across[-1][0] - across[0][0]) * across[-1][1],
                    (y + 4 - up[0][0]) / (up[-1][0] - up[0][0]) * up[-1][1],
                )
                for x, y in points
            ]
        return found
