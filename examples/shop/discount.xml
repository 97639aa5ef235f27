<discount><price/><sum/></discount>
