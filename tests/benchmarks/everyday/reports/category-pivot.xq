(: A table of the items in each category and region. :)
declare variable $site := doc("auction.xml")/site;

<table>
  <tr><th/>{ $site/regions/* ! <th>{ name() }</th> }</tr>
  {
    for $category in $site/categories/category
    order by $category/name, $category/@id
    return
      <tr>
        <th>{ normalize-space($category/name) }</th>
        {
          for $region in $site/regions/*
          return <td>{ count($region/item[incategory/@category = $category/@id]) }</td>
        }
      </tr>
  }
</table>
