<extensions id="a"><extension id="a.item" extends="app.menu" action="./index.js"/></extensions>
